using FlowGuard.Detection.Explanations;
using FlowGuard.Flows;

namespace FlowGuard.Detection;

// What is usual for a host, and what it did.
public sealed partial class Engine
{
    /// <summary>Records what hosts do from now on, for <see cref="Explain"/>.</summary>
    internal HostRecorder RecordHosts(RecordingLimits limits) => _detectors.Hosts.Recorder = new HostRecorder(limits);

    /// <summary>Spares the work on what hosts usually do, in an engine that will neither explain nor be saved.</summary>
    internal void KeepNoSummaries() => _detectors.Hosts.KeepNoSummaries();

    /// <summary>False where another engine of the same network judges the host. Any thread may ask.</summary>
    internal bool Judges(Address host) => _reports is null && _detectors.Hosts.Part?.Has(host) != false;

    internal UsualBehaviour UsualOf(Address host) => _detectors.Hosts.UsualOf(host, _home?.Contains(host) ?? true);

    /// <param name="host">The host.</param>
    /// <param name="most">The most activities that are wanted.</param>
    internal HostExplanation Explain(Address host, int most)
    {
        HostExplanation found = _detectors.Hosts.Explain(host, UsualOf(host), most);
        return found with
        {
            Activities = [.. found.Activities.Select(each => each with { Message = Names.Label(each.Message) })],
        };
    }
}
