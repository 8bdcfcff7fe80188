using System.Text.Json;
using FlowGuard.Benchmarks.Kafka;
using FlowGuard.Simulation;
using FlowGuard.Testing;

namespace FlowGuard.Benchmarks.Speed;

/// <summary>Times the published program, as whole processes with default settings, against its targets and its peers.</summary>
internal sealed class SpeedBenchmark(string program, ScratchFolder folder)
{
    private const int Rounds = 5, Million = 1_000_000;

    private bool _allMet = true;

    /// <summary>Prints the table, and returns 0 where every target is met.</summary>
    /// <param name="capture">A capture to time in place of the generated one.</param>
    public static int Run(string? capture)
    {
        using var folder = new ScratchFolder();
        Console.Error.WriteLine(
            "Publishing the program. The inputs take up to 5 GB of temporary space, and the whole some minutes.");
        string project = Path.Combine(Checkout.Root, "src", "FlowGuard");
        TimedProcess.Run("dotnet", "publish", project, "-c", "Release", "-o", folder["program"], "--disable-build-servers");
        var benchmark = new SpeedBenchmark(Path.Combine(folder["program"], "flowguard"), folder);
        Console.WriteLine("| Work | Measured | Must reach | Met |\n|---|---|---|---|");
        benchmark.Capture(capture ?? InputFiles.Write(folder["uplink.pcap"], Workloads.Uplink(Million / 2)));
        benchmark.Logs();
        benchmark.Kafka();
        benchmark.Sample();
        benchmark.Growth();
        benchmark.Flood();
        benchmark.ManyHosts();
        return benchmark._allMet ? 0 : 1;
    }

    private static double Median(IEnumerable<double> values) =>
        values.Order().ToList() is var sorted ? sorted[sorted.Count / 2] : 0;

    private void Row(string work, string measured, string target, bool? met)
    {
        _allMet &= met != false;
        Console.WriteLine($"| {work} | {measured} | {target} | {met switch { true => "yes", false => "NO", null => "" }} |");
    }

    private TimedProcess Replay(string input) => TimedProcess.Run(program, "replay", input, "--alerts", folder["alerts.jsonl"]);

    private TimedProcess[] Repeat(string input, int rounds = Rounds) =>
        [.. Enumerable.Range(0, rounds).Select(_ => Replay(input))];

    private void Capture(string capture)
    {
        string flows = Directory.CreateDirectory(folder["nfpcapd"]).FullName;
        Peer("nfpcapd", capture, 4, "-r", capture, "-w", flows);
        Peer("softflowd", capture, null, "-d", "-r", capture, "-m", "1000000", "-c", "none");
        double megabytes = Median(Repeat(capture).Select(run => run.Megabytes));
        Row("Its peak memory", $"{megabytes:0} MB", "250 MB", megabytes <= 250);
    }

    private void Peer(string name, string capture, double? target, params string[] arguments)
    {
        string work = $"`replay` of a {new FileInfo(capture).Length / 1e6:N0} MB capture, against `{name} -r`";
        string wanted = target is null ? "" : $"{target} times as fast";
        if (Checkout.FindProgram(name) is not { } peer)
        {
            Row(work, $"{Replay(capture).Seconds:0.00} s; {name} is not installed", wanted, null);
            return;
        }

        (TimedProcess Ours, TimedProcess Theirs)[] runs =
            TimedProcess.Alternate(Rounds, () => Replay(capture), () => TimedProcess.Run(peer, arguments));
        double ratio = Median(runs.Select(run => run.Theirs.Seconds / run.Ours.Seconds));
        Row(
            work,
            $"{ratio:0.0} times as fast: {Median(runs.Select(run => run.Ours.Seconds)):0.00} s against "
                + $"{Median(runs.Select(run => run.Theirs.Seconds)):0.00} s "
                + $"and {Median(runs.Select(run => run.Theirs.Megabytes)):0} MB",
            wanted,
            target is null ? null : ratio >= target);
    }

    private void Logs()
    {
        (string, string, double)[] logs =
            [("Zeek TSV", "conn.log", 1), ("FlowGuard CSV", "flows.csv", 1), ("JSON Lines", "flows.jsonl", 0.5)];
        foreach ((string name, string file, double target) in logs)
        {
            double rate =
                1 / Median(Repeat(InputFiles.Write(folder[file], Workloads.Uplink(Million))).Select(run => run.Seconds));
            Row($"`replay` of 1 million flows from {name}", $"{rate:0.00} million flows/s", $"{target} million", rate >= target);
        }
    }

    private void Kafka()
    {
        double share = KafkaBenchmark.Run(program);
        Row("`run` from Kafka, as a share of a consumer that only counts", $"{share:P0}", "50 %", share >= 0.5);
        PacedResult paced = PacedBenchmark.Run(program, PacedBenchmark.DefaultRate);
        Row("`run` from Kafka, paced for three minutes", $"{paced}", PacedResult.Target, paced.MeetsTarget);
    }

    private void Sample()
    {
        double seconds =
            Median(Repeat(Path.Combine(Checkout.Root, "samples", "office.pcap.gz"), rounds: 11).Select(run => run.Seconds));
        Row("`replay` of the sample, start to exit", $"{seconds:0.000} s", "0.3 s", seconds <= 0.3);
    }

    private void Growth()
    {
        string large = InputFiles.Write(folder["large.csv"], Workloads.Uplink(10 * Million));
        (TimedProcess Small, TimedProcess Large)[] runs =
            TimedProcess.Alternate(3, () => Replay(folder["flows.csv"]), () => Replay(large));
        double time = Median(runs.Select(run => run.Large.Seconds / run.Small.Seconds));
        double memory = Median(runs.Select(run => run.Large.Megabytes / run.Small.Megabytes));
        Row("10 million flows against 1 million, same hosts", $"{time:0.0} times the time, {memory:0.00} times the memory",
            "11 and 1.5", time <= 11 && memory <= 1.5);
    }

    private void Flood()
    {
        TimedProcess run = Replay(InputFiles.Write(folder["large.csv"], Workloads.SpoofedFlood(10 * Million)));
        List<JsonElement> alerts = [.. File.ReadLines(folder["alerts.jsonl"]).Select(line => JsonElement.Parse(line))
            .Where(document => document.GetProperty("event").GetProperty("kind").ValueEquals("alert"))];
        bool named =
            alerts is [var alert] && alert.GetProperty("related").GetProperty("ip")[0].ValueEquals(Office.WebServer.ToString());
        Row(
            "10 million spoofed sources in 10 minutes",
            $"{run.Megabytes:0} MB, {(named ? "one incident naming the victim" : $"{alerts.Count} incidents")}",
            "500 MB, one incident",
            run.Megabytes < 500 && named);
    }

    private void ManyHosts()
    {
        double[] megabytes = Array.ConvertAll([20, 30], days =>
            Replay(InputFiles.Write(folder["large.csv"], Workloads.ManyHosts(days))).Megabytes);
        Row("100,000 home hosts, 30 days", $"{megabytes[1]:0} MB; {megabytes[0]:0} MB after 20 days",
            "1 GB, and flat within a tenth", megabytes[1] < Math.Min(1000, 1.1 * megabytes[0]));
    }
}
