using System.Runtime.InteropServices;

namespace FlowGuard.Statistics;

/// <summary>Saves arrays of numbers, each with its length.</summary>
internal static class SavedArrays
{
    public static void WriteArray<T>(this BinaryWriter writer, T[] values) where T : unmanaged
    {
        writer.Write(values.Length);
        writer.Write(MemoryMarshal.AsBytes(values.AsSpan()));
    }

    /// <summary>Writes numbers one after another, without their count.</summary>
    public static void WriteAll(this BinaryWriter writer, params ReadOnlySpan<double> values)
    {
        foreach (double value in values)
            writer.Write(value);
    }

    /// <summary>Fills an array whose length the settings fix.</summary>
    public static void ReadInto<T>(this BinaryReader reader, T[] values) where T : unmanaged
    {
        if (reader.ReadInt32() != values.Length)
            throw new InvalidDataException("The state was saved with other settings.");
        reader.BaseStream.ReadExactly(MemoryMarshal.AsBytes(values.AsSpan()));
    }

    public static T[] ReadArray<T>(this BinaryReader reader) where T : unmanaged
    {
        const int Longest = 1 << 26;
        int length = reader.ReadInt32();
        if (length is < 0 or > Longest)
            throw new InvalidDataException("The saved state is damaged.");
        var values = new T[length];
        reader.BaseStream.ReadExactly(MemoryMarshal.AsBytes(values.AsSpan()));
        return values;
    }
}
