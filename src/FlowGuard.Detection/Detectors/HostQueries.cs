using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Explanations;
using FlowGuard.Detection.Incidents;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Detectors;

/// <summary>Answers what the pages and commands ask an engine about single hosts, on the engine's thread.</summary>
/// <param name="hosts">The engine's host detector.</param>
/// <param name="incidents">Has the settings' names and places.</param>
/// <param name="home">Gives the home networks, or null until they are known.</param>
internal sealed class HostQueries(HostDetector hosts, IncidentTracker incidents, Func<HomeNetworks?> home)
{
    /// <summary>Records what hosts do from now on, for <see cref="Explain"/>.</summary>
    public HostRecorder Record(RecordingLimits limits) => hosts.Explainer.Recorder = new HostRecorder(limits);

    /// <summary>The hosts that have given themselves such a name.</summary>
    public List<Address> Named(Predicate<string> isWanted) => hosts.Baseline.Directory.Named(isWanted);

    /// <summary>The names of the settings, and one host's own.</summary>
    public AssetNames NamesFor(Address host) => incidents.Names.With(hosts.NameOf(host));

    public UsualBehaviour UsualOf(Address host) =>
        hosts.Explainer.UsualOf(host, home()?.Contains(host) ?? true) with { Whereabouts = incidents.Locate(host) };

    /// <param name="host">The host.</param>
    /// <param name="most">The most activities that are wanted.</param>
    public HostExplanation Explain(Address host, int most)
    {
        HostExplanation found = hosts.Explainer.Explain(host, UsualOf(host), most);
        AssetNames names = NamesFor(host);
        return found with
        {
            Activities = [.. found.Activities.Select(each => each with { Message = names.Label(each.Message) })],
        };
    }
}
