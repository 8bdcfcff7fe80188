using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Connections.Pairing;
using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Network.Inbound;
using FlowGuard.Detection.Sharding;
using FlowGuard.Detection.State;
using FlowGuard.Detection.State.Legacy;
using FlowGuard.Flows;

namespace FlowGuard.Detection;

/// <summary>
/// Saves and loads an engine: its parts, and the few values that belong to none of them. A model is the baseline; a state adds
/// the position, which is the clock, the open steps and the open incidents.
/// </summary>
internal sealed class EngineState(
    LearningPeriod learning, FlowPairing pairing, DetectorSet detectors, OpenSteps open, OpenNames names,
    IncidentTracker incidents)
{
    /// <inheritdoc cref="Engine.Home"/>
    public HomeNetworks? Home { get; set; }

    /// <inheritdoc cref="Engine.Clock"/>
    public long Clock { get; set; }

    /// <summary>The time since the last step that had a flow.</summary>
    public long Silence { get; set; } = Engine.LongestSilence;

    /// <summary>The baseline's age when it came to learn from a part of the hosts only.</summary>
    public long? PartSince { get; set; }

    /// <summary>Is kept only by an engine that merges the reports of parts.</summary>
    public RoutineStrangers? Strangers { get; set; }

    private Section[] Model =>
    [
        new("home", 1, TransferHome),
        new("learning", 1, learning.Transfer),
        new("pairing", FlowPairing.Version, pairing.Transfer),
        .. detectors.Learners.Select(detector => new Section(detector.Name, detector.Version, detector.Transfer)),
        new("exposure", 1, detectors.Hosts.Sessions.Transfer),
    ];

    private Section[] Position =>
    [
        new("clock", 1, TransferClock),
        new("open steps", OpenSteps.Version, open.Transfer),
        new("open names", 1, names.Transfer),
        new("opening", 1, detectors.Hosts.TransferOpening),
        new("late flows", detectors.Hosts.Version, detectors.Hosts.TransferForLateFlows),
        new("waiting halves", 1, pairing.TransferWaiting),
        new("incidents", IncidentTracker.Version, incidents.Transfer),
        new(detectors.Watchlists.Name, 1, detectors.Watchlists.Transfer),
        new(detectors.Policy.Name, 1, detectors.Policy.Transfer),
        new("inbound sessions", SessionWatch.Version, detectors.Hosts.Sessions.TransferSessions),
        new("rule peers", 1, incidents.Rules.Transfer),
    ];

    private Section Part => new("part", 1, archive => PartSince = archive.Pass(PartSince ?? 0));

    private Section Merger => new("strangers", 1, archive => (Strangers ??= new()).Transfer(archive));

    public void Save(BinaryWriter writer, bool withPosition)
    {
        foreach (Section section in withPosition ? [.. Model, .. Position] : Model)
            Sections.Write(writer, section);
        if (withPosition && PartSince is not null)
            Sections.Write(writer, Part);
        if (withPosition && Strangers is not null)
            Sections.Write(writer, Merger);
    }

    /// <summary>Returns whether the file is a state, not a model.</summary>
    public bool Load(StateReader reader)
    {
        detectors.Hosts.Baseline.Opening.Skip();
        Section[] all = [.. Model, .. Position, Part, Merger];
        if (reader.Version == 1)
            return Format1Sections.Load(reader, all, detectors.Learners.Select(detector => detector.Name));
        Sections saved = Sections.Read(reader);
        bool hasClock = false;
        foreach (Section section in all)
            hasClock |= saved.Load(section) && section.Name == "clock";
        return hasClock;
    }

    // Home networks in the settings replace the saved ones.
    private void TransferHome(Archive archive)
    {
        List<string> home = [.. Home?.Subnets.Select(subnet => subnet.ToString()) ?? []];
        archive.List(home, archive.Pass);
        Home ??= home.Count > 0 ? new HomeNetworks(home.Select(Subnet.Parse)) : null;
    }

    private void TransferClock(Archive archive)
    {
        Clock = archive.Pass(Clock);
        Silence = archive.Pass(Silence);
    }
}
