using FlowGuard.Detection.Detectors;

namespace FlowGuard.Streams;

/// <summary>Where a stream's flows come from: the part of a checkpoint that says how far they have been read.</summary>
internal interface IStreamSource
{
    /// <summary>The messages or files that wait to be read.</summary>
    long Lag => 0;

    /// <summary>A number that changes whenever there is something new to save.</summary>
    long Position { get; }

    void Save(BinaryWriter writer);

    void Load(BinaryReader reader);

    /// <summary>What <see cref="Save"/> last wrote is now stored.</summary>
    void Saved()
    {
    }

    /// <summary>Adds the source's counts for metrics.</summary>
    void Read(List<Reading> readings);
}
