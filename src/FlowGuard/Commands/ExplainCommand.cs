using System.CommandLine;
using FlowGuard.Checkpoints;
using FlowGuard.Configuration;
using FlowGuard.Detection;
using FlowGuard.Detection.Explanations;
using FlowGuard.Flows;
using FlowGuard.Report;
using FlowGuard.Report.Recording;
using FlowGuard.Terminal;

namespace FlowGuard.Commands;

internal sealed class ExplainCommand : Command
{
    private const int UsualTop = 15;

    private readonly Argument<string> _address = new("ADDRESS") { Description = "The host's IPv4 or IPv6 address." };

    private readonly Option<string> _state =
        new("--state") { Description = "A service's state folder, in place of a model. It may be running.", HelpName = "DIR" };

    private readonly Option<string> _stream = new("--stream")
    {
        Description = "Where the state has several streams: the one to read. The default is where the host is busiest.",
        HelpName = "NAME",
    };

    private readonly Option<int?> _top =
        new("--top") { Description = $"How many things to list; {UsualTop} by default.", HelpName = "N" };

    private readonly Option<bool> _json = new("--json") { Description = "Print one JSON object instead." };

    public ExplainCommand()
        : base("explain", "Says what is usual for a host and, given traffic, what it did, the least usual first.\n"
            + "Example: flowguard explain 10.1.0.14 today.pcap --model site.model")
    {
        Add(_address);
        Add(InputFlags.OptionalInputs);
        foreach (Option flag in (Option[])[WholeReplay.Model, _state, _stream, _top, _json])
            Add(flag);
        DetectionFlags.AddTo(this);
        InputFlags.AddFlagsTo(this);
        SetAction(Run);
    }

    private static HostReport OfBaseline(Engine engine, Address host, int top) =>
        new(engine.Hosts.Explain(host, top), engine.Hosts.NamesFor(host),
            [.. engine.OpenIncidents.Where(open => open.Hosts.Contains(host))])
        {
            IsLearning = engine.IsLearning,
        };

    private static HostReport OfTraffic(ParseResult command, Settings settings, Engine? saved, Address host, int top)
    {
        var incidents = new IncidentLog(Recorder.MostIncidents);
        HostRecorder? recorder = null;
        UsualBehaviour? usual = null;
        saved?.Rewind();
        Engine engine = WholeReplay.Run(command, settings, Prepare, saved);
        HostExplanation found = engine.Hosts.Explain(host, top);
        return new HostReport(
            found with { Usual = usual ?? found.Usual }, engine.Hosts.NamesFor(host), incidents.Summarise().Worst)
        {
            HasTraffic = true,
            IsLearning = engine.IsLearning,
            Hidden = recorder!.Hidden,
        };

        // What is usual is read before the traffic that is being judged has been learned from.
        void Prepare(Engine fresh)
        {
            recorder = fresh.Hosts.Record(RecordingLimits.OneHost);
            recorder.Follow(host, HostRecorder.OnlyHost);
            usual = fresh.IsLearning ? null : fresh.Hosts.UsualOf(host);
            fresh.StepClosed += _ => usual ??= fresh.IsLearning ? null : fresh.Hosts.UsualOf(host);
            fresh.IncidentChanged += change =>
            {
                if (change.Hosts.Contains(host))
                    incidents.Add(change);
            };
        }
    }

    private void Run(ParseResult command)
    {
        string text = command.GetRequiredValue(_address);
        if (!Address.TryParse(text, out Address host) || host.IsUnspecified)
            throw new UsageException($"'{text}' is not a host's address such as 10.0.0.5. The address comes before the inputs.");
        (string? model, string? state) = (command.GetValue(WholeReplay.Model), command.GetValue(_state));
        bool hasTraffic = InputFlags.Paths(command).Length > 0;
        int top = command.GetValue(_top) ?? UsualTop;
        if (top < 1)
            throw new UsageException("--top must be 1 or more.");
        if (state is not null && (model is not null || command.GetValue(DetectionFlags.Train) is not null))
            throw new UsageException("--state has a baseline of its own, so give no --model or --train with it.");
        if (state is null && command.GetValue(_stream) is not null)
            throw new UsageException("--stream needs --state.");
        if (!hasTraffic && (model ?? state) is null)
            throw new UsageException("explain needs traffic, a --model or a service's --state.");

        Settings settings = WholeReplay.LoadSettings(command);
        Engine? saved = state is null ? null : Choose(state, command.GetValue(_stream), settings.Detection, host);
        HostReport report = hasTraffic
            ? OfTraffic(command, settings, saved, host, top)
            : OfBaseline(saved ?? ModelFile.Load(model!, settings.Detection), host, top);
        if (command.GetValue(_json))
            Console.WriteLine(System.Text.Encoding.UTF8.GetString(HostJson.Render(report)));
        else
            HostText.Write(report, Console.Out, Console.IsOutputRedirected ? int.MaxValue : Screen.Width);
    }

    private static Engine Choose(string folder, string? wanted, DetectionOptions options, Address host)
    {
        List<string> names = [];
        (string Name, Engine Engine, double Rate)? best = null;
        foreach ((string name, Engine engine) in SavedEngines.In(folder, options, InputFlags.Warn))
        {
            names.Add(name);
            UsualBehaviour usual = engine.Hosts.UsualOf(host);
            double rate = usual.MadePerHour + usual.ServedPerHour + usual.Peaks.Count + usual.PeerOf.Count;
            if ((wanted ?? name) == name && rate > (best?.Rate ?? -1))
                best = (name, engine, rate);
        }

        if (best is not { } chosen)
            throw new UsageException($"{folder} has no stream '{wanted}'. It has {string.Join(", ", names)}.");
        if (names.Count > 1 && wanted is null)
            Screen.Say($"This is stream {chosen.Name}, one of {names.Count}; --stream chooses another.");
        return chosen.Engine;
    }
}
