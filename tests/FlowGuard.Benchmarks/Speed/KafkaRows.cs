using FlowGuard.Benchmarks.Kafka;

namespace FlowGuard.Benchmarks.Speed;

/// <summary>The service's rows of the speed table.</summary>
internal static class KafkaRows
{
    public static void Run(string program, string? baseline, ResultTable table)
    {
        double ratio = KafkaBenchmark.Run(program, baseline);
        if (baseline is null)
            table.Add("`run` on a Kafka backlog, as a share of a consumer that only counts", $"{ratio:P0}", "50 %", ratio >= 0.5);
        else
            table.Add("`run` on a Kafka backlog, against the baseline", $"{ratio:0.00} times as fast", "1.5 times", ratio >= 1.5);
        PacedResult paced = PacedBenchmark.Run(program, PacedBenchmark.DefaultRate);
        table.Add("`run` from Kafka, paced for three minutes", $"{paced}", PacedResult.Target, paced.MeetsTarget);
    }
}
