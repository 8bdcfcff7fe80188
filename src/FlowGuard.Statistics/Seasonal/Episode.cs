namespace FlowGuard.Statistics.Seasonal;

/// <summary>A surge or a drop, from its alarm until the series is back or the change is accepted.</summary>
/// <param name="Surge">Whether the series rose.</param>
/// <param name="Gradual">Whether the mixture test on the residuals raised it, rather than the HMM filter.</param>
/// <param name="Onset">The estimated time of the first changed sample.</param>
/// <param name="Decided">The time of the sample that raised the alarm.</param>
/// <param name="Statistic">The statistic then.</param>
/// <param name="Threshold">Its threshold.</param>
internal sealed record Episode(bool Surge, bool Gradual, DateTime Onset, DateTime Decided, double Statistic, double Threshold)
{
    public static Episode Load(BinaryReader reader) => new(
        reader.ReadBoolean(), reader.ReadBoolean(), new DateTime(reader.ReadInt64(), DateTimeKind.Utc),
        new DateTime(reader.ReadInt64(), DateTimeKind.Utc), reader.ReadDouble(), reader.ReadDouble());

    public void Save(BinaryWriter writer)
    {
        writer.Write(Surge);
        writer.Write(Gradual);
        writer.Write(Onset.Ticks);
        writer.Write(Decided.Ticks);
        writer.Write(Statistic);
        writer.Write(Threshold);
    }
}
