using System.Text.Json;

namespace FlowGuard.Benchmarks.Papers;

/// <summary>Reruns the papers' experiments with the product's code. Everything but the one timing is seeded.</summary>
internal static class PapersBenchmark
{
    private static readonly Func<IEnumerable<Figure>>[] Experiments =
    [
        HoeffdingExperiment.Run,
        RingExperiment.Run,
        HmmExperiment.Run,
        AutoregressionExperiment.Run,
        ProbingExperiment.Run,
        LargeNetworkExperiment.Run,
    ];

    public static void Run(bool json)
    {
        IEnumerable<Figure> figures = Experiments.SelectMany(experiment => experiment());
        if (json)
        {
            Console.WriteLine(JsonSerializer.Serialize(figures.ToDictionary(figure => figure.Key, figure => figure.Value)));
            return;
        }

        Console.WriteLine($"{"Key",-30}{"Measured",10}{"Published",12}{"Reference",11}  Meaning");
        foreach (Figure figure in figures)
        {
            string value = figure.Value.ToString(figure.Value switch { >= 100 => "#,0", >= 1 => "0.00", _ => "0.0000" });
            Console.WriteLine($"{figure.Key,-30}{value,10}{figure.Published,12}{figure.Reference,11}  {figure.Meaning}");
        }
    }
}
