using FlowGuard.Benchmarks.Kafka;

namespace FlowGuard.Benchmarks.Speed;

/// <summary>The service's rows of the speed table.</summary>
internal static class KafkaRows
{
    public static void Run(string program, ResultTable table)
    {
        double share = KafkaBenchmark.Run(program);
        table.Add("`run` from Kafka, as a share of a consumer that only counts", $"{share:P0}", "50 %", share >= 0.5);
        PacedResult paced = PacedBenchmark.Run(program, PacedBenchmark.DefaultRate);
        table.Add("`run` from Kafka, paced for three minutes", $"{paced}", PacedResult.Target, paced.MeetsTarget);
    }
}
