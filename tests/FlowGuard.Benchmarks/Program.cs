using BenchmarkDotNet.Running;
using FlowGuard.Benchmarks.Papers;
using FlowGuard.Benchmarks.Series;

switch (args)
{
    case ["papers"] or ["papers", "--json"]:
        PapersBenchmark.Run(json: args.Length > 1);
        return 0;
    case ["series", string folder]:
        return SeriesBenchmark.Run(folder);
    case ["micro", .. string[] options]:
        BenchmarkSwitcher.FromAssembly(typeof(PapersBenchmark).Assembly).Run(options);
        return 0;
    default:
        Console.Error.WriteLine(
            """
            Give one of:
              papers [--json]   Reruns the papers' experiments.
              series FOLDER     Scores the seasonal detector on the cesnet-*.csv and nab-*.csv series in a folder.
              micro [OPTIONS]   Runs the BenchmarkDotNet benchmarks.
            """);
        return 2;
}
