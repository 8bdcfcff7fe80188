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

    /// <summary>For the readers of old formats, which are never written.</summary>
    public BinaryReader LegacyReader => _reader ?? throw new InvalidOperationException("An old format cannot be saved.");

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

    public Flow Pass(Flow value)
    {
        Value(ref value);
        return value;
    }

    /// <summary>Null is saved as the empty string. Not for a <see cref="Table"/>.</summary>
    public string Pass(string? value) => _reader?.ReadString() ?? Written(value ?? "", static (to, each) => to.Write(each));

    /// <summary>A number that is usually small, in seven bits a byte. Not for a <see cref="Table"/>.</summary>
    public int Pass7Bit(int value) =>
        _reader?.Read7BitEncodedInt() ?? Written(value, static (to, each) => to.Write7BitEncodedInt(each));

    /// <inheritdoc cref="Pass7Bit(int)"/>
    public long Pass7Bit(long value) =>
        _reader?.Read7BitEncodedInt64() ?? Written(value, static (to, each) => to.Write7BitEncodedInt64(each));

    public Address? PassOptional(Address? value) => Pass(value.HasValue) ? Pass(value.GetValueOrDefault()) : null;

    public byte? PassOptional(byte? value) => Pass(value ?? -1) is >= 0 and var saved ? (byte)saved : null;

    public ushort? PassOptional(ushort? value) => Pass(value ?? -1) is >= 0 and var saved ? (ushort)saved : null;

    public T? PassOptional<T>(T? item) where T : class, IArchived, new()
    {
        Optional(ref item);
        return item;
    }

    /// <summary>A time in whole milliseconds, which from format 3 on is saved as its distance from one that is near.</summary>
    public long PassTime(long time, long near) => Version < 3
        ? Pass(time) / EventTime.Millisecond * EventTime.Millisecond
        : near + (Pass((time - near) / EventTime.Millisecond) * EventTime.Millisecond);

    /// <summary>A type of FlowGuard.Statistics, which cannot see this class and has its own way to save and load.</summary>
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

    /// <summary>A list, which loading fills anew, of items that pass as in <see cref="Items"/>.</summary>
    public void List<T>(List<T> items, Func<T?, T> pass)
    {
        if (IsLoading)
            items.Clear();
        Items(items, pass, items.Add);
    }

    /// <summary>Saves a read-only list, or returns the saved one. Its items pass as in <see cref="Items"/>.</summary>
    public IReadOnlyList<T> PassList<T>(IReadOnlyList<T> items, Func<T?, T> pass)
    {
        List<T> loaded = [];
        Items(items, pass, loaded.Add);
        return IsLoading ? loaded : items;
    }

    /// <summary>The items of any collection, after their count.</summary>
    /// <param name="items">What to save.</param>
    /// <param name="pass">Saves an item, or is given the default value and returns the saved one.</param>
    /// <param name="add">Takes each item that is loaded.</param>
    public void Items<T>(IReadOnlyCollection<T> items, Func<T?, T> pass, Action<T> add)
    {
        int count = Pass(items.Count);
        if (IsLoading)
        {
            for (; count > 0; count--)
                add(pass(default));
            return;
        }

        foreach (T item in items)
            pass(item);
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
