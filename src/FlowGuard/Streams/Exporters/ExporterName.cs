using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Streams.Exporters;

/// <summary>Where flows come from: a device's address or, where that is not known, a label such as "folder".</summary>
internal readonly record struct ExporterName(Address Address, string? Label = null)
{
    public static ExporterName Labelled(string label) => new(default, label);

    /// <summary>As a message names it.</summary>
    public string InWords => Label ?? $"exporter {Address}";

    public static ExporterName Load(BinaryReader reader) =>
        new(reader.ReadAddress(), reader.ReadString() is [_, ..] label ? label : null);

    public void Save(BinaryWriter writer)
    {
        writer.Write(Address);
        writer.Write(Label ?? "");
    }

    public override string ToString() => Label ?? Address.ToString();
}

/// <summary>What one monitor has lately heard of an exporter, for another that watches it.</summary>
internal readonly record struct ExporterNote(ExporterName Name, long Flows, long Skew, bool IsUnattributed)
{
    public static ExporterNote Load(BinaryReader reader) =>
        new(ExporterName.Load(reader), reader.ReadInt64(), reader.ReadInt64(), reader.ReadBoolean());

    public void Save(BinaryWriter writer)
    {
        Name.Save(writer);
        writer.Write(Flows);
        writer.Write(Skew);
        writer.Write(IsUnattributed);
    }
}

/// <summary>One exporter at one moment.</summary>
/// <param name="Name">Its address or label.</param>
/// <param name="Flows">Since this process took the stream.</param>
/// <param name="Silence">The time since its last flow was noticed.</param>
/// <param name="IsSilent">Whether its incident is open.</param>
/// <param name="Skew">How far its clock is ahead; 0 while that is within the tolerance.</param>
internal sealed record ExporterStatus(string Name, long Flows, long Silence, bool IsSilent, long Skew);
