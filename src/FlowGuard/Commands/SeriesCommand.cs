using System.CommandLine;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Incidents.Suppression;
using FlowGuard.Flows;
using FlowGuard.Flows.Series;
using FlowGuard.Flows.Text;
using FlowGuard.Outputs;
using FlowGuard.Report.Recording;
using FlowGuard.Statistics.Seasonal;
using FlowGuard.Terminal;

namespace FlowGuard.Commands;

internal sealed class SeriesCommand : Command
{
    private readonly Argument<string> _file =
        new("FILE") { Description = "A table of times and values, or - for standard input." };
    private readonly DurationFlag _train = new("--train", "How much of the series to learn from before reporting, such as 3w.");

    public SeriesCommand()
        : base("series", "Finds surges and drops in a timestamp,value series, against its daily and weekly cycle.\n"
            + "Example: flowguard series requests.csv --timezone Europe/Prague")
    {
        Add(_file);
        Add(_train);
        AlertFlags.AddTo(this);
        InputFlags.AddTextFlagsTo(this);
        SetAction(Run);
    }

    /// <summary>The values of a file in order of time. Those that share a time count as their mean.</summary>
    public static List<Sample> Read(string path, ReadOptions options, Action<string> warn)
    {
        List<SeriesPoint> points = SeriesReader.Read(path, options, warn);
        List<Sample> samples = [.. points.GroupBy(point => point.Time)
            .Select(same => new Sample(EventTime.ToDate(same.Key).UtcDateTime, same.Average(point => point.Value)))];
        if (points.Count - samples.Count is > 0 and int repeats)
            warn($"{NameOf(path)}: {Words.Count(repeats, "row")} with the time of another; their values are averaged");
        return samples;
    }

    private static string NameOf(string path) => path == "-" ? "standard input" : path;

    private void Run(ParseResult command)
    {
        Settings settings = Settings.Load(command, settings =>
        {
            InputFlags.Apply(command, settings);
            AlertFlags.Apply(command, settings);
        });
        string path = command.GetRequiredValue(_file);
        Overwriting.Refuse(command, AlertFlags.File, settings.Input, path);
        List<Sample> samples = Read(path, settings.Input, InputFlags.Warn);
        var rules = new SuppressionRules(settings.Detection);
        if (samples.RemoveAll(sample => rules.InMaintenance(EventTime.From(sample.Time))) is > 0 and int excused)
            Screen.Say($"Left out {Words.Count(excused, "value")} in maintenance windows.");
        DateTime learnedBy = LearnedBy(samples, command.GetValue(_train), settings.Detection, NameOf(path));
        Screen.Say($"Learning from the first {Words.Span(EventTime.From(learnedBy - samples[0].Time))}.");
        SeasonalOptions options = SeriesScan.OptionsFor(samples) with
        {
            Zone = settings.Detection.TimeZone == "UTC" ? settings.Input.FindZone() : settings.Detection.FindTimeZone(),
            AcceptAfter = settings.Detection.AcceptAfter,
            FalseAlarmsPerDay = SeriesScan.FalseAlarmsPerDay * settings.Detection.AlertBudgetPerDay,
        };

        using ReplayOutputs outputs = AlertFlags.Open(command, settings);
        outputs.Claim();
        var log = new IncidentLog(IncidentTable.MostRows);
        foreach (IncidentEvent change in SeriesScan.Run(samples, options, learnedBy)
            .Select(found => SeriesEvents.Of(found, Path.GetFileName(NameOf(path)), options.Step))
            .Where(incident => !incident.All(change => rules.Suppresses(change.Findings[0], change.Time)))
            .SelectMany(incident => incident)
            .Select(change => IncidentAnnotations.AddTo(change, IncidentScope.Of(change.Findings), AssetNames.None, rules.Zone)))
        {
            outputs.Send(change);
            log.Add(change);
        }

        string span = Words.Span(EventTime.From(samples[^1].Time - samples[0].Time));
        IncidentTable.For(standardError: outputs.UsesStandardOutput)
            .Write(log.Summarise(), $"{Words.Count(samples.Count, "value")} over {span}");
    }

    private static DateTime LearnedBy(List<Sample> samples, TimeSpan? asked, DetectionOptions options, string name)
    {
        if (samples.Count <= SeasonalDetector.WarmUp)
            throw new InputException($"{name}: too little data: it needs more than {SeasonalDetector.WarmUp} values");
        TimeSpan span = samples[^1].Time - samples[0].Time;
        if (asked > span)
        {
            throw new InputException($"{name}: too little data: it covers {Words.Span(EventTime.From(span))}, "
                + $"and --train asks for {Words.Span(EventTime.From(asked.Value))}");
        }

        DateTime learnedBy = samples[0].Time + (asked ?? SeriesScan.Learning(span, options.Learning));
        return learnedBy > samples[SeasonalDetector.WarmUp].Time ? learnedBy : samples[SeasonalDetector.WarmUp].Time;
    }
}
