using System.Text.Json;
using FlowGuard.Simulation;
using FlowGuard.Testing;

namespace FlowGuard.Benchmarks.Speed;

/// <summary>Checks that time and memory stay within bounds on large and hostile inputs.</summary>
internal sealed class LimitsBenchmark(string program, ScratchFolder folder, ResultTable table)
{
    private const int Million = 1_000_000;

    public void Run()
    {
        Growth();
        Flood();
        ManyHosts();
        ManyNames();
    }

    private TimedProcess Replay(string input) => TimedProcess.Run(program, "replay", input, "--alerts", folder["alerts.jsonl"]);

    private void Growth()
    {
        string small = InputFiles.Write(folder["small.csv"], Workloads.Uplink(Million));
        string large = InputFiles.Write(folder["large.csv"], Workloads.Uplink(10 * Million));
        (TimedProcess Small, TimedProcess Large)[] runs =
            TimedProcess.Alternate(3, () => Replay(small), () => Replay(large));
        double time = Spread.Of(runs.Select(run => run.Large.Seconds / run.Small.Seconds)).Median;
        double memory = Spread.Of(runs.Select(run => run.Large.Megabytes / run.Small.Megabytes)).Median;
        table.Add("10 million flows against 1 million, same hosts", $"{time:0.0} times the time, {memory:0.00} times the memory",
            "11 and 1.5", time <= 11 && memory <= 1.5);
    }

    private void Flood()
    {
        TimedProcess run = Replay(InputFiles.Write(folder["large.csv"], Workloads.SpoofedFlood(10 * Million)));
        List<JsonElement> alerts = [.. File.ReadLines(folder["alerts.jsonl"]).Select(line => JsonElement.Parse(line))
            .Where(document => document.GetProperty("event").GetProperty("kind").ValueEquals("alert"))];
        bool named =
            alerts is [var alert] && alert.GetProperty("related").GetProperty("ip")[0].ValueEquals(Office.WebServer.ToString());
        table.Add(
            "10 million spoofed sources in 10 minutes",
            $"{run.Megabytes:0} MB, {(named ? "one incident naming the victim" : $"{alerts.Count} incidents")}",
            "500 MB, one incident",
            run.Megabytes < 500 && named);
    }

    private void ManyNames()
    {
        TimedProcess run = Replay(InputFiles.Write(folder["large.jsonl"], Workloads.DistinctNames(10 * Million)));
        table.Add("10 million distinct names", $"{run.Megabytes:0} MB, {run.Seconds:0.0} s", "500 MB", run.Megabytes < 500);
    }

    private void ManyHosts()
    {
        double[] megabytes = Array.ConvertAll([20, 30], days =>
            Replay(InputFiles.Write(folder["large.csv"], Workloads.ManyHosts(days))).Megabytes);
        table.Add("100,000 home hosts, 30 days", $"{megabytes[1]:0} MB; {megabytes[0]:0} MB after 20 days",
            "1 GB, and flat within a tenth", megabytes[1] < Math.Min(1000, 1.1 * megabytes[0]));
    }
}
