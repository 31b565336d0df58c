# Turns the windows of check-cubic-linux's paths, which are listed in `names`, into its table.
# A line of input has the path, the sender, the event, the time, cwnd and the region.

BEGIN {
    FS = "\t"
    MOST_ERROR = 5    # percent
    LEAST_COVER = 20  # percent of the time, in the region that names the path
    LEAST_CYCLES = 5
    STEP = 0.001      # seconds
}

{ flow = $1 "/" $2 }
$3 == "reduction" { loss[flow, ++losses[flow]] = $4 + 0 }
$3 == "sample" {
    n = ++samples[flow]
    time[flow, n] = $4 + 0; cwnd[flow, n] = $5 + 0; region[flow, n] = $6
}

# The number of the sample in force at time t. Each search starts where the last one ended.
function at(flow, t,    i) {
    i = cursor[flow] ? cursor[flow] : 1
    while (i > 1 && time[flow, i] > t) i--
    while (i < samples[flow] && time[flow, i + 1] <= t) i++
    return cursor[flow] = i
}

function check(passed, text) {
    verdicts = verdicts "\n" (passed ? "ok    " : "FAIL  ") text
    if (!passed) failed = 1
}

# Lays our nth loss on the kernel's, and compares the windows until the kernel's next loss.
function compare(path,    ours, kernel, n, t, i, theirs, error, sum, steps, all, count, worst, share) {
    ours = path "/ours"; kernel = path "/kernel"
    for (n = 1; n < losses[ours] && n < losses[kernel]; n++) {
        sum = steps = 0
        for (t = 0; t < loss[kernel, n + 1] - loss[kernel, n]; t += STEP) {
            i = at(ours, loss[ours, n] + t)
            theirs = cwnd[kernel, at(kernel, loss[kernel, n] + t)]
            error = 100 * (cwnd[ours, i] - theirs) / theirs
            sum += error < 0 ? -error : error
            share[region[ours, i]] += 100
            steps++
        }
        if (steps && sum / steps > worst) worst = sum / steps
        all += sum; count += steps
    }
    if (n - 1 < LEAST_CYCLES) return check(0, path ": only " (n - 1) " cycles to compare")
    printf "%-13s %7s %9.2f%% %11.2f%% %13.0f%% %7.0f%% %6.0f%% %8.0f%%\n", path,
        losses[ours] "/" losses[kernel], all / count, worst, share["reno_friendly"] / count,
        share["concave"] / count, share["convex"] / count, share["recovery"] / count
    check(all / count < MOST_ERROR, sprintf("%s: mean error %.2f%%", path, all / count))
    check(share[path] / count >= LEAST_COVER,
        sprintf("%s: in that region for %.0f%% of the time", path, share[path] / count))
}

END {
    print "path           losses mean error  worst cycle  reno_friendly  concave  convex  recovery"
    paths = split(names, name, " ")
    for (p = 1; p <= paths; p++) compare(name[p])
    print verdicts
    exit failed
}
