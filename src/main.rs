//! The `cubic-tcp` command.

fn main() -> std::process::ExitCode {
    cubic_tcp::cli::main()
}
