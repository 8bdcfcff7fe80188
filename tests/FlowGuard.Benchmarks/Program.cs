using BenchmarkDotNet.Running;
using FlowGuard.Benchmarks.Kafka;
using FlowGuard.Benchmarks.Papers;
using FlowGuard.Benchmarks.Series;
using FlowGuard.Benchmarks.Speed;

switch (args)
{
    case ["papers"] or ["papers", "--json"]:
        PapersBenchmark.Run(json: args.Length > 1);
        return 0;
    case ["series", string folder]:
        return SeriesBenchmark.Run(folder);
    case ["kafka", string program]:
        Console.WriteLine($"run reaches {KafkaBenchmark.Run(program):P0} of a consumer that only counts");
        return 0;
    case ["kafka-paced", string program, .. string[] more] when more is [] or [_] or [_, "--sharded"]:
        int rate = more is [not "--sharded" and string given, ..] ? int.Parse(given) : PacedBenchmark.DefaultRate;
        PacedResult paced = PacedBenchmark.Run(program, rate, sharded: more.Contains("--sharded"));
        Console.WriteLine(paced);
        return paced.MeetsTarget ? 0 : 1;
    case ["kafka-sharded", string program, .. string[] files]:
        double busier = ShardedBenchmark.Run(program, files);
        Console.WriteLine($"The busier of two workers uses {busier:P0} of their processor time");
        return busier <= ShardedBenchmark.LargestShare ? 0 : 1;
    case [KafkaBenchmark.CountCommand, string brokers, string group]:
        KafkaBenchmark.Count(brokers, group);
        return 0;
    case ["speed", .. string[] options]:
        return new SpeedCommand().Parse(options).Invoke();
    case ["micro", .. string[] options]:
        BenchmarkSwitcher.FromAssembly(typeof(PapersBenchmark).Assembly).Run(options);
        return 0;
    default:
        Console.Error.WriteLine(
            """
            Give one of:
              papers [--json]   Reruns the papers' experiments.
              series FOLDER     Scores the seasonal detector on the cesnet-*.csv and nab-*.csv series in a folder.
              kafka PROGRAM     Times a published flowguard's `run` against a consumer that only counts.
              kafka-paced PROGRAM [RATE] [--sharded]
                                Feeds its `run` 100,000 flows a second, or RATE, for three minutes.
              kafka-sharded PROGRAM [FILE...]
                                Compares the processor time of two workers of its `run --sharded`.
              speed [OPTIONS]   Times the published program against its targets and peers; see speed --help.
              micro [OPTIONS]   Runs the BenchmarkDotNet benchmarks.
            """);
        return 2;
}
