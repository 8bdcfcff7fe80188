using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Streams.Exporters;

namespace FlowGuard.Streams;

/// <summary>Where a stream's flows come from: the part of a checkpoint that says how far they have been read.</summary>
internal interface IStreamSource
{
    ExporterMonitor Exporters { get; }

    /// <summary>The messages or files that wait to be read.</summary>
    long Lag { get; }

    /// <summary>A number that changes whenever there is something new to save.</summary>
    long Position { get; }

    /// <summary>The flows so far and the event time, where the source drives the engine without the stream's clock.</summary>
    (long Flows, long Time)? Progress => null;

    /// <summary>Writes the first part of a checkpoint, whose layout is the same in every format.</summary>
    void Save(BinaryWriter writer);

    void Load(BinaryReader reader);

    /// <summary>Writes named sections, which a checkpoint of format 1 lacks.</summary>
    void SaveSections(BinaryWriter writer);

    void LoadSections(Sections sections);

    /// <inheritdoc cref="Checkpoints.ICheckpointed.BeforeStoring"/>
    void BeforeStoring()
    {
    }

    /// <summary>What <see cref="Save"/> last wrote is now stored.</summary>
    void Saved()
    {
    }

    /// <summary>Adds the source's counts for metrics.</summary>
    void Read(List<Reading> readings);
}
