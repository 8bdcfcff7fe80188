using System.Diagnostics;
using FlowGuard.Simulation;
using FlowGuard.Testing;

namespace FlowGuard.Benchmarks.Speed;

/// <summary>
/// Times replay against its peers, an earlier build, and itself on one core. A machine's speed drifts, so the two sides run in
/// turn, and each figure is the median of their ratios.
/// </summary>
internal sealed class ReplayBenchmark(string program, string? baseline, ScratchFolder folder, ResultTable table, int rounds)
{
    private const int Million = 1_000_000;

    /// <param name="capture">A capture in place of the generated one.</param>
    /// <param name="realFlows">A log or a folder of real flows, if any.</param>
    public void Run(string? capture, string? realFlows)
    {
        if (realFlows is not null)
            AgainstBaseline("`replay` of real flows", realFlows, target: 1.5);
        Capture(capture ?? InputFiles.Write(folder["uplink.pcap"], Workloads.Uplink(Million / 2)));
        using (FileStream named = File.Create(folder["uplink.pcap"]))
            CaptureWriter.Write(Workloads.NamedUplink(Million / 2), named, hasNames: true);
        AgainstNfpcapd("`replay` of a capture with a lookup and a hello for each connection", folder["uplink.pcap"], target: 5);
        foreach ((string name, string file) in ((string, string)[])
            [("Zeek TSV", "conn.log"), ("FlowGuard CSV", "flows.csv"), ("JSON Lines", "flows.jsonl")])
        {
            string log = InputFiles.Write(folder[file], Workloads.Uplink(Million));
            AgainstBaseline($"`replay` of 1 million flows from {name}", log, target: 1);
        }

        AgainstOneCore("`replay` of the Zeek log", folder["conn.log"]);
        var office = new Scenario(Scenario.OfficeName) { Duration = TimeSpan.FromDays(14) };
        AgainstBaseline("`replay` of 14 days of the office", InputFiles.Write(folder["office.csv"], office.Flows()), target: 1);
        Spread seconds = Repeat(Path.Combine(Checkout.Root, "samples", "office.pcap.gz"), Seconds);
        table.Add("`replay` of the sample, start to exit", seconds.Describe("0.000", "s"), "0.3 s", seconds.Median <= 0.3);
    }

    private static int[] AllowedCores()
    {
        using var self = Process.GetCurrentProcess();
        long mask = OperatingSystem.IsLinux() ? self.ProcessorAffinity : 0;
        return [.. Enumerable.Range(0, 64).Where(core => ((mask >> core) & 1) != 0)];
    }

    private static double Seconds(string[] command) => TimedProcess.Time(command[0], command[1..]);

    private static double Megabytes(string[] command) => TimedProcess.Run(command[0], command[1..]).Megabytes;

    private void Capture(string capture)
    {
        string work = $"`replay` of a {new FileInfo(capture).Length / 1e6:N0} MB capture";
        AgainstNfpcapd(work, capture, target: 6);
        AgainstPeer(work, capture, target: null, "softflowd", "-d", "-r", capture, "-m", "1000000", "-c", "none");
        AgainstOneCore(work, capture);
        Spread megabytes = Repeat(capture, Megabytes);
        table.Add("Its peak memory", megabytes.Describe("0", "MB"), "250 MB", megabytes.Median <= 250);
    }

    private void AgainstNfpcapd(string work, string capture, double target) =>
        AgainstPeer(work, capture, target, "nfpcapd", "-r", capture, "-w", Directory.CreateDirectory(folder["nfpcapd"]).FullName);

    private void AgainstPeer(string work, string capture, double? target, string name, params string[] arguments)
    {
        if (Checkout.FindProgram(name) is { } peer)
            Compare($"{work}, against `{name} -r`", Replay(program, capture), [peer, .. arguments], target);
        else
            table.Add($"{work}, against `{name} -r`", $"{name} is not installed");
    }

    private void AgainstBaseline(string work, string input, double target)
    {
        if (baseline is null)
            table.Add(work, $"{Repeat(input, Seconds).Describe("0.00", "s")}; no --baseline to compare with");
        else
            Compare($"{work}, against the baseline", Replay(program, input), Replay(baseline, input), target);
    }

    private void AgainstOneCore(string work, string input)
    {
        work += ", two cores against one";
        string[] replay = Replay(program, input);
        if (Checkout.FindProgram("taskset") is { } taskset && AllowedCores() is [int first, int second, ..])
            Compare(work, [taskset, "-c", $"{first},{second}", .. replay], [taskset, "-c", $"{first}", .. replay], target: 1.6);
        else
            table.Add(work, "needs taskset and two cores");
    }

    private void Compare(string work, string[] ours, string[] theirs, double? target)
    {
        (double Ours, double Theirs)[] runs = TimedProcess.Alternate(rounds, () => Seconds(ours), () => Seconds(theirs));
        Spread ratio = Spread.Of(runs.Select(run => run.Theirs / run.Ours));
        table.Add(
            work,
            $"{ratio.Describe("0.00", "times as fast")}: {Spread.Of(runs.Select(run => run.Ours)).Median:0.00} s "
                + $"against {Spread.Of(runs.Select(run => run.Theirs)).Median:0.00} s",
            target is null ? "" : $"{target} times",
            target is null ? null : ratio.Median >= target);
    }

    private string[] Replay(string build, string input) => [build, "replay", input, "--alerts", folder["alerts.jsonl"]];

    private Spread Repeat(string input, Func<string[], double> measure) =>
        Spread.Of(Enumerable.Range(0, rounds).Select(_ => measure(Replay(program, input))));
}
