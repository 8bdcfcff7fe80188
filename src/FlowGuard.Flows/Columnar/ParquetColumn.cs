using System.Buffers;
using System.Buffers.Binary;
using System.Globalization;
using System.Text.Unicode;
using Parquet;
using Parquet.Schema;

namespace FlowGuard.Flows.Columnar;

/// <summary>One column of a row group, whose values are written as text one after another.</summary>
internal abstract class ParquetColumn
{
    // Longer than any address, time or number. More could only be damage, and is cut.
    private const int LongestValue = 256;

    // Each type is named, since native code cannot make one at run time.
    private static readonly Dictionary<Type, Func<ParquetRowGroupReader, DataField, ParquetColumn>> Readers = new()
    {
        [typeof(sbyte)] = Numbers<sbyte>,
        [typeof(byte)] = Numbers<byte>,
        [typeof(short)] = Numbers<short>,
        [typeof(ushort)] = Numbers<ushort>,
        [typeof(int)] = Numbers<int>,
        [typeof(uint)] = Numbers<uint>,
        [typeof(long)] = Numbers<long>,
        [typeof(ulong)] = Numbers<ulong>,
        [typeof(float)] = Numbers<float>,
        [typeof(double)] = Numbers<double>,
        [typeof(decimal)] = Numbers<decimal>,
        [typeof(bool)] = (group, field) => new Values<bool>(group, field, (value, room) => Text(value ? "true" : "false", room)),
        [typeof(DateTime)] = Times,
        [typeof(ReadOnlyMemory<char>)] =
            (group, field) => new Values<ReadOnlyMemory<char>>(group, field, (value, room) => Text(value.Span, room)),
    };

    /// <summary>Whether a column has at most one value in a row, of a type that can be written.</summary>
    public static bool CanRead(DataField field, Storage storage) =>
        field.MaxRepetitionLevel == 0 && (storage != Storage.Typed || Readers.ContainsKey(field.ClrType));

    public static ParquetColumn Read(ParquetRowGroupReader group, DataField field, Storage storage) => storage switch
    {
        Storage.Typed => Readers[field.ClrType](group, field),
        Storage.Float16 => new Values<ReadOnlyMemory<byte>>(
            group, field, (value, room) => Format((float)BinaryPrimitives.ReadHalfLittleEndian(value.Span), "", room)),
        Storage.Interval => new Values<ReadOnlyMemory<byte>>(group, field, (value, room) => Interval(value.Span, room)),
        _ when field.ClrType == typeof(int) => new Values<int>(group, field, (value, room) => Duration(value, storage, room)),
        _ => new Values<long>(group, field, (value, room) => Duration(value, storage, room)),
    };

    /// <summary>Writes the next row's value; nothing for a null.</summary>
    public abstract void WriteNext(ArrayBufferWriter<byte> text);

    private static Values<T> Numbers<T>(ParquetRowGroupReader group, DataField field)
        where T : struct, IUtf8SpanFormattable => new(group, field, (value, room) => Format(value, "", room));

    // A time that is not adjusted to UTC is a local one, and so is written without a zone.
    private static Values<DateTime> Times(ParquetRowGroupReader group, DataField field)
    {
        DateTimeKind kind = field is DateTimeDataField { IsAdjustedToUTC: false } ? DateTimeKind.Unspecified : DateTimeKind.Utc;
        return new(group, field, (value, room) => Format(DateTime.SpecifyKind(value, kind), "O", room));
    }

    // As days and a clock, which mean the same whatever unit the column's name suggests.
    private static int Duration(long value, Storage unit, Span<byte> room)
    {
        Int128 ticks = unit switch
        {
            Storage.Seconds => (Int128)value * TimeSpan.TicksPerSecond,
            Storage.Milliseconds => (Int128)value * TimeSpan.TicksPerMillisecond,
            Storage.Microseconds => (Int128)value * TimeSpan.TicksPerMicrosecond,
            _ => value / TimeSpan.NanosecondsPerTick,
        };
        return Format(new TimeSpan(long.CreateSaturating(ticks)), "c", room);
    }

    private static int Interval(ReadOnlySpan<byte> value, Span<byte> room)
    {
        const long DaysInMonth = 30;
        long days = (BinaryPrimitives.ReadUInt32LittleEndian(value) * DaysInMonth)
            + BinaryPrimitives.ReadUInt32LittleEndian(value[4..]);
        long milliseconds = BinaryPrimitives.ReadUInt32LittleEndian(value[8..]);
        return Duration((Math.Min(days, int.MaxValue) * TimeSpan.MillisecondsPerDay) + milliseconds, Storage.Milliseconds, room);
    }

    private static int Format<T>(T value, string format, Span<byte> room)
        where T : IUtf8SpanFormattable =>
        value.TryFormat(room, out int length, format, CultureInfo.InvariantCulture) ? length : 0;

    private static int Text(ReadOnlySpan<char> value, Span<byte> room)
    {
        Utf8.FromUtf16(value, room, out _, out int length);
        foreach (ref byte character in room[..length])
            character = character is < (byte)' ' or (byte)'"' ? (byte)' ' : character;
        return length;
    }

    private sealed class Values<T> : ParquetColumn
        where T : struct
    {
        private readonly Func<T, Span<byte>, int> _write;

        // The values stand together, and a row has one where its definition level is the highest.
        private readonly T[] _values;
        private readonly int[]? _levels;
        private readonly int _highestLevel;
        private int _row, _value;

        public Values(ParquetRowGroupReader group, DataField field, Func<T, Span<byte>, int> write)
        {
            _write = write;
            _highestLevel = field.MaxDefinitionLevel;
            _values = new T[group.RowCount];
            _levels = _highestLevel > 0 ? new int[group.RowCount] : null;
            Memory<int>? levels = _levels?.AsMemory();
            group.ReadRawAsync<T>(field, _values, levels, repetitionLevels: null).AsTask().GetAwaiter().GetResult();
        }

        public override void WriteNext(ArrayBufferWriter<byte> text)
        {
            if (_levels is null || _levels[_row++] == _highestLevel)
                text.Advance(_write(_values[_value++], text.GetSpan(LongestValue)[..LongestValue]));
        }
    }
}
