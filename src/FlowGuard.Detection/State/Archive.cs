using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using FlowGuard.Flows;

namespace FlowGuard.Detection.State;

/// <summary>Saves or loads, so that a part lists its fields once and the two directions cannot disagree.</summary>
internal sealed class Archive
{
    private readonly BinaryWriter? _writer;
    private readonly BinaryReader? _reader;

    // The first is set while a table is saved or loaded.
    private Columns? _columns, _spareColumns;

    public Archive(BinaryWriter writer) => _writer = writer;

    public Archive(BinaryReader reader) => _reader = reader;

    /// <summary>The format version of what is saved or loaded.</summary>
    public int Version { get; init; } = StateFile.Version;

    public bool IsLoading => _reader is not null;

    /// <summary>A number, a flag or an enum, little-endian.</summary>
    public void Value<T>(ref T value) where T : unmanaged, IConvertible => Values(new Span<T>(ref value));

    public void Values<T>(Span<T> values) where T : unmanaged, IConvertible
    {
        Span<byte> bytes = MemoryMarshal.AsBytes(values);
        if (_columns?.Next(Unsafe.SizeOf<T>()) is { } column)
        {
            if (IsLoading)
                column.ReadExactly(bytes);
            else
                column.Write(bytes);
        }
        else if (_reader is not null)
        {
            _reader.ReadExactly(bytes);
        }
        else
        {
            _writer!.Write(bytes);
        }
    }

    public void Value(ref Address value) => value = _columns is not null
        ? new Address(Pass(value.High), Pass(value.Low))
        : _reader?.ReadAddress() ?? Written(value, static (to, each) => to.Write(each));

    public void Value(ref Flow value) => value = _reader?.ReadFlow() ?? Written(value, static (to, each) => to.Write(each));

    public void Value(ref Finding value) => value = _reader?.ReadFinding() ?? Written(value, static (to, each) => to.Write(each));

    /// <summary>Saves a value that is not a field, or returns the saved one.</summary>
    public T Pass<T>(T value) where T : unmanaged, IConvertible
    {
        Value(ref value);
        return value;
    }

    public Address Pass(Address value)
    {
        Value(ref value);
        return value;
    }

    /// <summary>A time in whole milliseconds, which from format 3 on is saved as its distance from one that is near.</summary>
    public long PassTime(long time, long near) => Version < 3
        ? Pass(time) / EventTime.Millisecond * EventTime.Millisecond
        : near + (Pass((time - near) / EventTime.Millisecond) * EventTime.Millisecond);

    /// <summary>A part that has its own way to save and load.</summary>
    public void Part(Action<BinaryWriter> save, Action<BinaryReader> load)
    {
        if (_reader is not null)
            load(_reader);
        else
            save(_writer!);
    }

    /// <summary>A list, which loading fills anew.</summary>
    public void List<T>(List<T> items) where T : IArchived, new()
    {
        int count = Pass(items.Count);
        if (IsLoading)
            items.Clear();
        for (int i = 0; i < count; i++)
        {
            if (IsLoading)
                items.Add(new T());
            CollectionsMarshal.AsSpan(items)[i].Transfer(this);
        }
    }

    /// <summary>Many rows of numbers and addresses, which are kept in <see cref="Columns"/> from format 3 on.</summary>
    public void Table(int rows, Action<int> transferRow)
    {
        _columns = Version >= 3 && rows > 0 ? _spareColumns ??= new Columns() : null;
        if (_reader is not null)
            _columns?.Load(_reader);
        for (int row = 0; row < rows; row++)
        {
            _columns?.BeginRow();
            transferRow(row);
        }

        if (_writer is not null)
            _columns?.Save(_writer);
        _columns = null;
    }

    public void Optional<T>(ref T? item) where T : class, IArchived, new()
    {
        if (Pass(item is not null))
            (item ??= new T()).Transfer(this);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private T Written<T>(T value, Action<BinaryWriter, T> write)
    {
        write(_writer!, value);
        return value;
    }
}

/// <summary>Something that an <see cref="Archive"/> can save and load.</summary>
internal interface IArchived
{
    void Transfer(Archive archive);
}
