using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Policy;

/// <summary>One source's connections against one rule, by target: a destination and a service.</summary>
internal sealed class Breach(BrokenRule rule, Address source)
{
    /// <summary>A program may wait hours between its calls, and each should not be a new alert.</summary>
    public const long Lasts = 6 * EventTime.Hour;

    private const int MostTargets = 32;

    private readonly List<Target> _targets = [];
    private long _first = long.MaxValue, _count;

    public BrokenRule Rule => rule;

    public Address Source => source;

    public long Last { get; private set; }

    public bool WasReported { get; private set; }

    /// <summary>Whether it has grown since its last finding.</summary>
    public bool IsDue => _targets.Exists(target => target.IsDue);

    /// <summary>Saves a breach, or returns the saved one.</summary>
    public static Breach Pass(Archive archive, Breach? saved)
    {
        BrokenRule broken = BrokenRule.Pass(archive, saved?.Rule);
        Address address = archive.Pass(saved?.Source ?? default);
        Breach breach = saved ?? new Breach(broken, address);
        breach.Last = archive.Pass(breach.Last);
        breach.WasReported = archive.Pass(breach.WasReported);
        archive.Value(ref breach._first);
        archive.Value(ref breach._count);
        archive.List(breach._targets);
        return breach;
    }

    /// <summary>Takes a connection, or a further minute of one.</summary>
    public void Add(in Flow flow)
    {
        Target? target = null;
        foreach (Target each in _targets)
            target = each.Latest.Destination == flow.Destination && Service.Of(each.Latest) == Service.Of(flow) ? each : target;
        if (target is null)
        {
            if (_targets.Count == MostTargets)
                _targets.Remove(_targets.MinBy(each => (each.IsDue, each.Count))!);
            _targets.Add(target = new Target());
        }

        _first = Math.Min(_first, flow.Start);
        Last = Math.Max(Last, flow.Start);
        target.IsDue = true;
        if (flow.Continued && target.Count > 0)
            return;
        _count++;
        target.Count++;
        target.Failed += flow.Result() == Outcome.Unanswered ? 1 : 0;
        target.Denied += flow.Denied ? 1 : 0;
        target.Latest = flow;
    }

    /// <summary>A finding for a target that is due. Each has its own, so that a suppression rule can excuse it.</summary>
    public Finding TakeFinding()
    {
        Target target = _targets.Find(each => each.IsDue)!;
        target.IsDue = false;
        WasReported = true;

        // The others go first next time.
        _targets.Remove(target);
        _targets.Add(target);
        var service = Service.Of(target.Latest);
        return new Finding
        {
            Detector = DetectorNames.Policy,
            Kind = AnomalyKind.Forbidden,
            Onset = _first,
            Message = $"{What(target, service)}; that breaks the rule {rule.Name}",
            Statistic = 1,
            Threshold = 1,
            Observed = _count,
            Usual = 0,
            Unit = "connections",
            Hosts = [source, target.Latest.Destination],
            Source = source,
            Destination = target.Latest.Destination,
            Protocol = service.Protocol > 0 ? service.Protocol : null,
            Port = service.Port > 0 ? service.Port : null,
            Samples = [target.Latest],
            Lasts = Lasts,
            Broken = rule,
        };
    }

    private string What(Target target, Service service)
    {
        string verb = target.Latest.Continued ? "kept open" : "made";
        string on = service == default ? "" : $" {(service.Port == 0 ? "over" : "on")} {service}";
        string failed = target.Denied == target.Count ? " (denied)" : target.Failed == target.Count ? " (not answered)" : "";
        string others = _count > target.Count ? $", and {Words.Count(_count - target.Count)} more elsewhere" : "";
        return $"{source} {verb} {Words.Count(target.Count, "connection")} to {target.Latest.Destination}{on}{failed}{others}";
    }

    private sealed class Target : IArchived
    {
        public Flow Latest;
        public long Count, Failed, Denied;
        public bool IsDue;

        public void Transfer(Archive archive)
        {
            archive.Value(ref Latest);
            archive.Value(ref Count);
            archive.Value(ref Failed);
            archive.Value(ref Denied);
            archive.Value(ref IsDue);
        }
    }
}
