using System.Numerics;

namespace FlowGuard.Detection.State;

/// <summary>
/// The values of a table's rows, kept apart by their place in the row and their size. Like values then lie together, and
/// compress to less than they do row by row.
/// </summary>
internal sealed class Columns
{
    // Values beyond this place in a row are those of its lists, and are kept apart by size alone.
    private const int Places = 32, Sizes = 4;

    // Several times what the fullest table has.
    private const int MostValues = 1 << 25;

    private readonly MemoryStream[] _columns = [.. Enumerable.Range(0, Places * Sizes).Select(_ => new MemoryStream())];
    private byte[] _plane = [];
    private int _place;

    public void BeginRow() => _place = 0;

    /// <summary>The column of the row's next value, whose size is 1, 2, 4 or 8.</summary>
    public MemoryStream Next(int size) => _columns[(Math.Min(_place++, Places - 1) * Sizes) + BitOperations.Log2((uint)size)];

    /// <summary>Writes the columns, and empties them.</summary>
    public void Save(BinaryWriter writer)
    {
        foreach ((int index, MemoryStream column) in _columns.Index())
        {
            int size = SizeOf(index), count = (int)column.Length / size;
            writer.Write7BitEncodedInt(count);
            Span<byte> values = column.GetBuffer().AsSpan(0, count * size);
            for (int part = 0; part < size && count > 0; part++)
                SavePlane(writer, values[part..], size, count);
            column.SetLength(0);
        }
    }

    public void Load(BinaryReader reader)
    {
        for (int index = 0; index < _columns.Length; index++)
        {
            int size = SizeOf(index), count = reader.Read7BitEncodedInt();
            if ((uint)count > MostValues)
                throw new InvalidDataException("A column is too long.");
            byte[] values = new byte[count * size];
            for (int part = 0; part < size && count > 0; part++)
                LoadPlane(reader, values.AsSpan(part), size, count);
            _columns[index] = new MemoryStream(values);
        }
    }

    private static int SizeOf(int column) => 1 << (column % Sizes);

    // A plane is the same byte of each value. Most of the high ones do not vary, and are written once.
    private void SavePlane(BinaryWriter writer, ReadOnlySpan<byte> values, int size, int count)
    {
        Span<byte> plane = Plane(count);
        for (int i = 0; i < plane.Length; i++)
            plane[i] = values[i * size];
        bool varies = plane.ContainsAnyExcept(plane[0]);
        writer.Write(varies);
        writer.Write(varies ? plane : plane[..1]);
    }

    private void LoadPlane(BinaryReader reader, Span<byte> values, int size, int count)
    {
        Span<byte> plane = Plane(count);
        if (reader.ReadBoolean())
            reader.ReadExactly(plane);
        else
            plane.Fill(reader.ReadByte());
        for (int i = 0; i < plane.Length; i++)
            values[i * size] = plane[i];
    }

    private Span<byte> Plane(int count) => (_plane.Length < count ? _plane = new byte[count] : _plane).AsSpan(0, count);
}
