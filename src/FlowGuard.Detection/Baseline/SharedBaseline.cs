using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.Identity;
using FlowGuard.Detection.State;
using FlowGuard.Detection.Streams;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Baseline;

/// <summary>Takes a conversation in place of its scoring, for the fitting program. Any thread may call it.</summary>
/// <param name="stream">The conversation.</param>
/// <param name="inputs">All but the likelihood ratio, which depends on the laws that are yet to be fitted.</param>
/// <param name="network">The network's own laws for the service, if it has any.</param>
internal delegate void InputRecorder(SymbolStream stream, in Inputs inputs, LawMixture? network);

/// <summary>All that shards share. They only read it, and it changes only between steps.</summary>
internal sealed class SharedBaseline(DetectionOptions options, Library library, ContactMemory contacts) : IArchived
{
    public Library Library => library;

    /// <summary>What a host's habits lean on, for a service of which the network has taught no laws.</summary>
    public StreamLaws UntaughtLaws { get; } = new(LawMixture.Even, library.Alphabet, widening: 1);

    /// <summary>Is saved with the connections' builder.</summary>
    public ContactMemory Contacts => contacts;

    public BaselineClock Clock { get; } = new(options);

    public PeerGroups Peers { get; } = new();

    /// <summary>Shares the shards and the fits among threads. Results do not depend on how many take part.</summary>
    public SharedWork Work { get; } = new();

    public ServiceModels Services { get; } = new(library.Alphabet);

    public ServiceUse Use { get; } = new();

    public NameUse Names { get; } = new(library.Names);

    /// <summary>What names say by the library alone.</summary>
    public NameUse UntaughtNames { get; } = new(library.Names);

    /// <summary>Is saved with a state, and not with a model.</summary>
    public Opening Opening { get; } = new();

    public AlertedContacts Alerted { get; } = new();

    public HostDirectory Directory { get; } = new();

    public bool HasCounts { get; } = options.IsEnabled(DetectorNames.Host);

    public bool HasFilter { get; } = options.IsEnabled(DetectorNames.Hmm);

    public bool HasHoeffding { get; } = options.IsEnabled(DetectorNames.Hoeffding);

    public bool HasBeacons { get; } = options.IsEnabled(DetectorNames.Beacon);

    /// <summary>Whether hosts' summaries are kept up. Only explanations read them, and no detector does.</summary>
    public bool KeepsSummaries { get; set; } = true;

    /// <summary>The hosts to judge, where other engines have the rest.</summary>
    public HostPart? Part { get; set; }

    public InputRecorder? Recorder { get; set; }

    public InputRecorder? OpeningRecorder { get; set; }

    /// <summary>Moves on to the baseline's age.</summary>
    public void Advance(long age, bool isLearning)
    {
        Clock.Advance(age, isLearning);
        contacts.Advance(age);
        Use.Advance(age);
        Names.Advance(age);
        Alerted.Advance(age);
        Opening.Advance(age);
    }

    /// <summary>Learns from a step's connections, and completes their familiarity.</summary>
    public void Observe(Span<Connection> connections)
    {
        contacts.Recall(connections);
        Alerted.Recall(connections);
        Use.Observe(connections);
        Names.Observe(connections);
        Opening.Observe(connections);
        Services.Observe(connections);
    }

    public void FinishLearning()
    {
        contacts.AcceptNewPeers();
        Use.AcceptNew();
        Clock.FinishLearning();
        Services.Fit(Clock.Now, Work);
    }

    /// <summary>Goes on from a baseline of format 1 to 3, which has not noted who uses which service or network.</summary>
    public void CatchUp(int now, bool isLearning)
    {
        Clock.CatchUp(now, isLearning);
        Use.Advance(now * EventTime.Minute);
        Use.WarmUntil = (now * EventTime.Minute) + ContactMemory.WarmUp;
    }

    public void Transfer(Archive archive)
    {
        Clock.Transfer(archive);
        Peers.Transfer(archive);
        Services.Transfer(archive);
        if (archive.Version < 4)
        {
            CatchUp(Clock.Now, Clock.IsLearning);
            return;
        }

        Use.Transfer(archive);
        Names.Transfer(archive);
        Alerted.Transfer(archive);
        Directory.Transfer(archive);
    }
}
