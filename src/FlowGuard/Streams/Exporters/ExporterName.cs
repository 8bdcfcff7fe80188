using FlowGuard.Flows;

namespace FlowGuard.Streams.Exporters;

/// <summary>Where flows come from: a device's address or, where that is not known, a label such as "folder".</summary>
internal readonly record struct ExporterName(Address Address, string? Label = null)
{
    public static ExporterName Labelled(string label) => new(default, label);

    /// <summary>As a message names it.</summary>
    public string InWords => Label ?? $"exporter {Address}";

    public override string ToString() => Label ?? Address.ToString();
}

/// <summary>One exporter at one moment.</summary>
/// <param name="Name">Its address or label.</param>
/// <param name="Flows">Since this process took the stream.</param>
/// <param name="Silence">The time since its last flow was noticed.</param>
/// <param name="IsSilent">Whether its incident is open.</param>
/// <param name="Skew">How far its clock is ahead; 0 while that is within the tolerance.</param>
internal sealed record ExporterStatus(string Name, long Flows, long Silence, bool IsSilent, long Skew);
