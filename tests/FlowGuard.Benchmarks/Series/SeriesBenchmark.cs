using System.Text.Json;
using FlowGuard.Commands;
using FlowGuard.Flows;
using FlowGuard.Statistics.Seasonal;

namespace FlowGuard.Benchmarks.Series;

/// <summary>Scores the detector of the <c>series</c> command, with its defaults, on public series.</summary>
internal static class SeriesBenchmark
{
    private const int Trials = 10;
    private static readonly TimeSpan Week = TimeSpan.FromDays(7), Hour = TimeSpan.FromHours(1);

    public static int Run(string folder)
    {
        if (!Directory.Exists(folder) || Files(folder, "cesnet").Length == 0)
        {
            Console.Error.WriteLine($"{folder} holds no cesnet-*.csv series.");
            return 1;
        }

        ScoreCesnet(folder, TimeZoneInfo.FindSystemTimeZoneById("Europe/Prague"));
        ScoreCesnet(folder, TimeZoneInfo.Utc);
        ScoreNab(folder);
        return 0;
    }

    private static string[] Files(string folder, string family) => [.. Directory.GetFiles(folder, $"{family}-*.csv").Order()];

    private static List<Sample> Read(string path) => SeriesCommand.Read(path, new ReadOptions(), Console.Error.WriteLine);

    private static void ScoreCesnet(string folder, TimeZoneInfo zone)
    {
        Console.WriteLine(
            $"{$"After three weeks, in {zone.Id}",-45}{"Incidents a week",18}{"Triplings found",18}{"Drops found",18}");
        List<(double Rate, double Surges, double Drops)> scores = [];
        foreach (string path in Files(folder, "cesnet"))
        {
            List<Sample> samples = Read(path);
            DateTime learnedBy = samples[0].Time + (3 * Week);
            double weeks = (samples[^1].Time - learnedBy) / Week;
            double rate = Scan(samples, zone).Count(incident => incident.First.Decided >= learnedBy) / weeks;
            var random = new Random(scores.Count);
            scores.Add((rate, Recall(samples, zone, learnedBy, 3, random), Recall(samples, zone, learnedBy, 0.1, random)));
            Print(Path.GetFileName(path), scores[^1]);
        }

        Print("mean",
            (scores.Average(score => score.Rate), scores.Average(score => score.Surges), scores.Average(score => score.Drops)));
        Console.WriteLine();

        static void Print(string name, (double Rate, double Surges, double Drops) score) =>
            Console.WriteLine($"{name,-45}{score.Rate,18:0.00}{score.Surges,18:P1}{score.Drops,18:P1}");
    }

    // Each trial scales one hour in every half week. A change is found only by an incident that opens within that hour.
    private static double Recall(List<Sample> samples, TimeZoneInfo zone, DateTime learnedBy, double factor, Random random)
    {
        List<bool> found = [];
        for (int trial = 0; trial < Trials; trial++)
        {
            List<DateTime> starts = [];
            for (DateTime from = learnedBy; from + (Week / 2) <= samples[^1].Time + Hour; from += Week / 2)
                starts.Add(from + (((Week / 2) - (2 * Hour)) * random.NextDouble()));
            List<SeriesIncident> incidents = Scan(
                samples.ConvertAll(sample => starts.Exists(start => Within(sample.Time, start))
                    ? sample with { Value = Math.Round(sample.Value * factor) }
                    : sample),
                zone);
            found.AddRange(starts.Select(start =>
                incidents.Exists(incident => incident.First.Surge == factor > 1 && Within(incident.First.Decided, start))));
        }

        return found.Average(hit => hit ? 1 : 0);

        static bool Within(DateTime time, DateTime start) => time >= start && time < start + Hour;
    }

    private static void ScoreNab(string folder)
    {
        Console.WriteLine($"{"Labelled windows",-45}{"Windows hit",18}{"Other incidents",18}{"Days",18}");
        foreach (string path in Files(folder, "nab"))
        {
            using JsonDocument labels = JsonDocument.Parse(File.ReadAllText(Path.Combine(folder, "nab-windows.json")));
            (DateTime From, DateTime To)[] windows =
            [
                .. labels.RootElement.GetProperty(Path.GetFileName(path)).EnumerateArray()
                    .Select(window => (DateTime.Parse(window[0].GetString()), DateTime.Parse(window[1].GetString()))),
            ];
            List<Sample> samples = Read(path);
            List<DateTime> alarms = Scan(samples, TimeZoneInfo.Utc).ConvertAll(incident => incident.First.Decided);
            int hit = windows.Count(window => alarms.Exists(time => time >= window.From && time <= window.To));
            int other = alarms.Count(time => !windows.Any(window => time >= window.From && time <= window.To));
            double days = (samples[^1].Time - samples[0].Time).TotalDays;
            Console.WriteLine($"{Path.GetFileName(path),-45}{$"{hit} of {windows.Length}",18}{other,18}{days,18:0}");
        }
    }

    private static List<SeriesIncident> Scan(List<Sample> samples, TimeZoneInfo zone) => SeriesScan.Run(
        samples,
        SeriesScan.OptionsFor(samples) with { Zone = zone },
        samples[0].Time + SeriesScan.Learning(samples[^1].Time - samples[0].Time, Hour));
}
