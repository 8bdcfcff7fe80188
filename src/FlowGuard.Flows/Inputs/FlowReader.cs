using FlowGuard.Flows.Inputs;

namespace FlowGuard.Flows;

/// <summary>Reads flows from captures and flow logs. Format and compression are found from content.</summary>
public static class FlowReader
{
    /// <summary>The flows of all inputs in order of start time. Beyond about 40 MB they wait in a temporary file.</summary>
    /// <param name="inputs">Files, folders, or <c>-</c> for standard input.</param>
    /// <param name="options">How to read them.</param>
    /// <param name="warn">Told of skipped records and files.</param>
    /// <exception cref="InputException">An input is missing, of an unknown format, or mostly bad.</exception>
    public static IEnumerable<Flow> Read(IEnumerable<string> inputs, ReadOptions? options = null, Action<string>? warn = null) =>
        ReadWithNames(inputs, options, warn).Where(flow => !flow.IsName);

    /// <summary>
    /// The same, with the inputs' DNS, TLS, HTTP and DHCP names among the flows, marked by <see cref="Flow.IsName"/>. An engine
    /// that is given all of them knows peers and hosts by name.
    /// </summary>
    /// <inheritdoc cref="Read"/>
    public static IEnumerable<Flow> ReadWithNames(
        IEnumerable<string> inputs, ReadOptions? options = null, Action<string>? warn = null)
    {
        using SortedFlows flows = SortedFlows.Read(inputs, options ?? new(), warn ?? (_ => { }));
        while (flows.Next().ToArray() is { Length: > 0 } batch)
        {
            foreach (Flow flow in batch)
                yield return flow;
        }
    }
}
