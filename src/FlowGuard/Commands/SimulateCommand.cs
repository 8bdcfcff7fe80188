using System.CommandLine;
using System.Globalization;
using System.IO.Compression;
using FlowGuard.Configuration;
using FlowGuard.Flows.Writing;
using FlowGuard.Simulation;
using FlowGuard.Terminal;

namespace FlowGuard.Commands;

internal sealed class SimulateCommand : Command
{
    private const int MostHosts = 1_000_000, MostDays = 1000;
    private const double LeastStrength = 0.001, MostStrength = 1000;

    private readonly Argument<string> _scenario = new("SCENARIO") { Description = string.Join(", ", Scenario.Names) };
    private readonly Option<string> _out = new("--out")
    {
        Description = "The file to write: .pcap, .csv or .jsonl, with .gz after it to compress. The truth goes beside it.",
        HelpName = "FILE",
        Required = true,
    };

    private readonly DurationFlag _duration = new("--duration", "How much traffic to make. The office's default is 3h.");
    private readonly Option<int?> _hosts =
        new("--hosts") { Description = "The number of workstations in the office; 50 by default." };
    private readonly Option<int?> _seed = new("--seed") { Description = "The same seed gives the same traffic; 1 by default." };
    private readonly Option<string> _start =
        new("--start") { Description = "The start, such as 2025-03-03T10:00Z.", HelpName = "TIME" };
    private readonly Option<bool> _clean =
        new("--clean") { Description = "Leaves the anomaly out of a scenario from the paper." };
    private readonly Option<bool> _names =
        new("--names") { Description = "Adds DNS, TLS, HTTP and DHCP names to the office. Only a capture holds them." };
    private readonly Option<string[]> _attacks = new("--attack")
    {
        Description = "Stages an attack at a time after the start, such as host-scan@90m or flood@2h+10m:0.5. May be repeated.",
        HelpName = "NAME@TIME[+LENGTH][:STRENGTH]",
    };

    public SimulateCommand()
        : base("simulate", "Writes seeded synthetic traffic, as a capture or flows, with its ground truth.\n"
            + "Example: flowguard simulate office --attack host-scan@90m --out office.csv")
    {
        Add(_scenario);
        foreach (Option option in (Option[])[_out, _duration, _hosts, _seed, _start, _attacks, _clean, _names])
            Add(option);
        SetAction(Run);
    }

    private static Attack ParseAttack(string text)
    {
        if (text.Split('@') is not [string name, string rest] || rest.Split(':') is not { Length: <= 2 } parts)
            throw Mistake("is not like host-scan@90m or flood@2h+10m:0.5");
        string[] times = parts[0].Split('+', 2);
        double strength = 1;
        if (parts.Length == 2 && !(double.TryParse(parts[1], out strength) && strength is >= LeastStrength and <= MostStrength))
            throw Mistake($"needs a strength from {LeastStrength} to {MostStrength}");
        TimeSpan? length = times.Length == 2 ? Span(times[1]) : null;
        if (length <= TimeSpan.Zero || length?.TotalDays > MostDays)
            throw Mistake($"needs a length above zero, and of at most {MostDays}d");
        return new Attack(name.ToLowerInvariant(), Span(times[0]), strength, length);

        TimeSpan Span(string part) =>
            Duration.TryParse(part, out TimeSpan span) ? span : throw Mistake($"has '{part}' in place of {Duration.Expected}");
        UsageException Mistake(string cause) => new($"--attack: '{text}' {cause}.");
    }

    private static DateTimeOffset ParseStart(string text) =>
        DateTimeOffset.TryParse(text, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out DateTimeOffset start)
        && start.UtcDateTime.Year is >= 1970 and < 2100
            ? start
            : throw new UsageException($"--start: '{text}' is not a time from 1970 to 2099, such as 2025-03-03T10:00Z.");

    private static Action<IEnumerable<SimulatedFlow>, Stream> WriterOf(string extension, bool hasNames) => extension switch
    {
        ".pcap" => (flows, file) => CaptureWriter.Write(flows, file, hasNames),
        ".csv" or ".jsonl" when hasNames =>
            throw new UsageException("Traffic with names needs --out to end in .pcap or .pcap.gz."),
        ".csv" => (flows, file) => WriteAll(flows, FlowWriter.Csv(file)),
        ".jsonl" => (flows, file) => WriteAll(flows, FlowWriter.JsonLines(file)),
        _ => throw new UsageException("--out must end in .pcap, .csv or .jsonl, with or without .gz after it."),
    };

    private static void WriteAll(IEnumerable<SimulatedFlow> flows, FlowWriter writer)
    {
        using (writer)
        {
            foreach (SimulatedFlow simulated in flows)
                writer.Write(simulated.Flow);
        }
    }

    private int Run(ParseResult command)
    {
        Scenario scenario = ReadScenario(command);
        IReadOnlyList<StagedAttack> truth = scenario.Truth();
        string path = command.GetRequiredValue(_out);
        bool compressed = path.EndsWith(".gz", StringComparison.OrdinalIgnoreCase);
        string plainPath = compressed ? path[..^3] : path, truthPath = Path.ChangeExtension(plainPath, "truth.json");
        var write = WriterOf(Path.GetExtension(plainPath).ToLowerInvariant(), scenario.HasNames);
        long flows = 0;
        using var interruption = new Interruption();
        try
        {
            new OutputFile(path, "traffic").Write(file =>
            {
                using Stream? packed = compressed ? new GZipStream(file, CompressionLevel.Optimal, leaveOpen: true) : null;
                write(Counted(), packed ?? file);
            });
        }
        catch (OperationCanceledException) when (interruption.ExitCode is { } exitCode)
        {
            Screen.Say($"Interrupted, so {path} was not saved.");
            return exitCode;
        }

        TruthFile.Write(truthPath, scenario, truth, flows);
        Console.Error.WriteLine($"Wrote {flows:N0} flows to {path}, and the truth to {truthPath}.");
        return ExitCode.Success;

        IEnumerable<SimulatedFlow> Counted()
        {
            foreach (SimulatedFlow flow in scenario.Traffic())
            {
                interruption.Stage.ThrowIfCancellationRequested();
                flows++;
                yield return flow;
            }
        }
    }

    private Scenario ReadScenario(ParseResult command)
    {
        var usual = new Scenario(command.GetRequiredValue(_scenario).ToLowerInvariant());
        Attack[] attacks = Array.ConvertAll(command.GetValue(_attacks) ?? [], ParseAttack);
        bool clean = command.GetValue(_clean);
        Scenario scenario = usual with
        {
            Duration = command.GetValue(_duration) ?? usual.Duration,
            Hosts = command.GetValue(_hosts) ?? usual.Hosts,
            HasNames = command.GetValue(_names) || usual.HasNames,
            Seed = command.GetValue(_seed) ?? usual.Seed,
            Start = command.GetValue(_start) is string start ? ParseStart(start) : usual.Start,
            Attacks = clean || attacks.Length > 0 ? attacks : usual.Attacks,
        };
        if (clean && attacks.Length > 0)
            throw new UsageException("--clean and --attack contradict each other.");
        if (scenario.Hosts is < 3 or > MostHosts)
            throw new UsageException($"--hosts must be from 3 to {MostHosts:N0}.");
        if (command.GetValue(_hosts) is not null && !scenario.IsOffice)
            throw new UsageException("--hosts applies only to the office.");
        if (scenario.HasNames != usual.HasNames && !scenario.IsOffice)
            throw new UsageException("--names applies only to the office.");
        if (scenario.Duration <= TimeSpan.Zero || scenario.Duration.TotalDays > MostDays)
            throw new UsageException($"--duration must be positive, and at most {MostDays}d.");
        return scenario;
    }
}
