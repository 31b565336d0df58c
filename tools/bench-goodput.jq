# Turns the summaries of bench-goodput's paths, whose names are in $names, into its table.

def median: sort | (.[(length - 1) / 2 | floor] + .[length / 2 | floor]) / 2;
def fixed($places): pow(10; $places) as $scale | (. * $scale | round) as $all
    | "\($all / $scale | floor).\($all % $scale + $scale | tostring | .[1:])";
def pad($width): tostring | " " * ([$width - length, 1] | max) + .;
def row: (.[0] + " " * 9)[:9] + ([.[1:3][] | pad(20)] + [.[3] | pad(7)] + [.[4:][] | pad(12)] | add);
def rates: [.runs[].goodput / 1e6] | "\(median | fixed(2)) (\(min | fixed(1))-\(max | fixed(1)))";
def both($figure): "\(.ours.median[$figure])/\(.kernel.median[$figure])";
def check($passed; $text): (if $passed then "ok    " else "FAIL  " end) + $text;

[[inputs], ($names | split(" "))] | transpose
| map(.[0] + {name: .[1], ours: .[0].senders[0], kernel: .[0].senders[-1]})
| map(.ratio = .ours.median.goodput / ([.kernel.median.goodput, 1] | max))
| map(select(.together | not)) as $alone
| (.[0] | "Linux \(.machine.kernel), \(.machine.cores) cores of \(.machine.cpu); "
    + "medians of \(.ours.runs | length) runs of \(.duration) s; pairs are ours/kernel"),
  (["path", "ours, Mbit/s", "kernel, Mbit/s", "ratio", "resent", "reductions", "timeouts", "undos"] | row),
  (.[] | [.name, (.ours, .kernel | rates), (.ratio | fixed(3)),
          both("retransmissions", "reductions", "timeouts", "undos")] | row),
  "",
  ($alone | select(length > 0)
    | (min_by(.ratio) | check(.ratio >= 0.95; "lowest ratio \(.ratio | fixed(3)), on \(.name)")),
      (map([.ratio, 1e-9] | max | log) | add / length | exp | check(. >= 1; "geometric mean \(fixed(3))")),
      ([map(.ours), map(.kernel) | map(.runs[].retransmissions) | add]
        | check(.[0] <= 1.5 * .[1]; "retransmissions in all runs: \(.[0]), to the kernel's \(.[1])"))),
  (.[] | select(.together) | [.ours, .kernel | [.runs[].goodput]] | transpose | map(100 * .[0] / add)
    | check(median >= 40 and median <= 60;
            "our share of a bottleneck \(median | fixed(1))% (\(min | fixed(1))-\(max | fixed(1)))")),
  ([.[].kernel.runs[].kernel]
    | check(all(.held_back < 0.05 and (.ss // "" | test("\\bcubic\\b") and (test("bbr") | not)));
            "the kernel ran CUBIC, by ss, and unpaced: it held back in at most "
            + "\(map(100 * .held_back) | max | fixed(1))% of a run's samples")),
  (.[] | "warning: \(.name): \(.warnings[])")
