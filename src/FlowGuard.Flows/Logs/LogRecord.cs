using System.Numerics;
using System.Runtime.CompilerServices;
using System.Text;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>One row or JSON object, as the place in its text of the best value for each field.</summary>
/// <param name="formats">All formats, which roles name by their place.</param>
internal sealed class LogRecord(LogFormat[] formats)
{
    // More than any rank.
    private const int Demotion = 1 << 24;

    // One for each bit of a word.
    private const int Fields = 64;

    // JSON strings with escapes are decoded into this; their slots hold the complement of the offset.
    private readonly byte[] _decoded = new byte[1024];
    private Slots _slots;
    private int _decodedLength, _format;
    private ulong _present;

    // The fields whose names belong to one format.
    private ulong _private;

    public byte[] Text { get; set; } = [];

    /// <summary>Whether the file's decimal mark is likely a comma.</summary>
    public bool DecimalComma { get; set; }

    /// <summary>The choices made in reading records so far.</summary>
    public Doubts Doubts { get; set; }

    public LogFormat Format => formats[_format];

    /// <summary>The place of <see cref="Format"/> among the formats.</summary>
    public int FormatIndex => _format;

    /// <summary>The fields that have a value, a bit for each.</summary>
    public ulong Present => _present;

    public bool HasAddresses => Has(Field.Source) && Has(Field.Destination);

    /// <summary>Free room for a value that is not in the text as it stands; see <see cref="SetDecoded"/>.</summary>
    public Span<byte> Room => _decoded.AsSpan(_decodedLength);

    /// <summary>A field's value; empty where there is none.</summary>
    public ReadOnlySpan<byte> this[Field field]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            if (!Has(field))
                return [];
            ref Slot slot = ref _slots[(int)field];
            return slot.Start >= 0 ? new(Text, slot.Start, slot.Length) : new(_decoded, ~slot.Start, slot.Length);
        }
    }

    /// <summary>Reads a field that has a value, if that is a few plain digits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryGetDigits(Field field, out long value)
    {
        value = 0;
        return TryReach(field, out ReadOnlySpan<byte> text, out int length)
            && ShortValues.TryParseDigits(text, length, out value);
    }

    /// <summary>Reads a field that has a value, if that is a plain IPv4 address.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryGetV4(Field field, out uint address)
    {
        address = 0;
        return TryReach(field, out ReadOnlySpan<byte> text, out int length) && ShortValues.TryParseV4(text, length, out address);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Has(Field field) => (_present & (1UL << (int)field)) != 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Unit UnitOf(Field field) => _slots[(int)field].Unit;

    /// <summary>The rank of the name that gave a field.</summary>
    public int RankOf(Field field) => _slots[(int)field].Rank % Demotion;

    /// <summary>Whether the user chose the column that gave a field.</summary>
    public bool IsChosen(Field field) => Has(field) && RankOf(field) >> 16 == (int)Preference.ChosenByUser;

    /// <summary>Where a field's value is in <see cref="Text"/>, for one that was not decoded.</summary>
    public int StartOf(Field field) => _slots[(int)field].Start;

    /// <summary>Takes one field's value, if it has one, as that of another, unless that has a value already.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Copy(Field from, Field to)
    {
        if (!Has(from) || Has(to))
            return;
        _slots[(int)to] = _slots[(int)from];
        _present |= 1UL << (int)to;
    }

    /// <summary>Does as <see cref="Copy"/>, and leaves the first field without a value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Move(Field from, Field to)
    {
        Copy(from, to);
        _present &= ~(1UL << (int)from);
    }

    /// <summary>Forgets a field's value, unless the user chose it.</summary>
    public void Remove(Field field) => _present &= IsChosen(field) ? ulong.MaxValue : ~(1UL << (int)field);

    /// <summary>Gives a field a value that is not in the text, unless the user chose its column.</summary>
    public void Put(Field field, ReadOnlySpan<byte> value)
    {
        Remove(field);
        if (value.TryCopyTo(Room))
            SetDecoded(ColumnRole.InPlace(field), value.Length);
    }

    /// <summary>Takes a part of one field's value as that of the same field, or of another that has none.</summary>
    public void Cut(Field from, Range part, Field to)
    {
        if (!Has(from) || (from != to && Has(to)))
            return;
        Slot slot = _slots[(int)from];
        (int offset, slot.Length) = part.GetOffsetAndLength(slot.Length);
        slot.Start += slot.Start >= 0 ? offset : -offset;
        _slots[(int)to] = slot;
        _present = slot.Length > 0 ? _present | (1UL << (int)to) : _present & ~(1UL << (int)to);
    }

    public void SetUnit(Field field, Unit unit) => _slots[(int)field].Unit = unit;

    /// <summary>Takes over all of another record's values.</summary>
    public void CopyFrom(LogRecord other)
    {
        _slots = other._slots;
        other._decoded.AsSpan(0, other._decodedLength).CopyTo(_decoded);
        (_present, _private, _decodedLength, _format) = (other._present, other._private, other._decodedLength, other._format);
    }

    /// <summary>Whether a field is this word, in any letter case.</summary>
    public bool Is(Field field, ReadOnlySpan<byte> word) => Ascii.EqualsIgnoreCase(this[field], word);

    public void Clear(int format) => (_present, _private, _decodedLength, _format) = (0, 0, 0, format);

    /// <summary>Forgets the values whose names belong to a format other than the record's, now that that is known.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void DropForeign()
    {
        for (; _private != 0; _private &= _private - 1)
        {
            int field = BitOperations.TrailingZeroCount(_private);
            if (_slots[field].Owner >= 0 && _slots[field].Owner != _format)
                _present &= ~(1UL << field);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Identify(ColumnRole role) => _format = Math.Min(_format, role.Format);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Set(ColumnRole role, int start, int length) => Set(role, start, new ReadOnlySpan<byte>(Text, start, length));

    /// <summary>Sets the values of a plain row, in columns that have no rival and whose names apply to the record.</summary>
    public void SetSole(ReadOnlySpan<SoleColumn> columns, ReadOnlySpan<int> bounds)
    {
        ulong present = 0;
        foreach (ref readonly SoleColumn column in columns)
        {
            int start = bounds[column.Cell] + 1, length = bounds[column.Cell + 1] - start, field = (int)column.Field % Fields;
            if (length == 0 || (length == 1 && Text[start] == '-'))
                continue;
            _slots[field].Set(start, length, column.Rank, column.Unit, owner: -1);
            present |= 1UL << field;
        }

        _present |= present;
    }

    /// <summary>Takes the first bytes of <see cref="Room"/> as a value.</summary>
    public void SetDecoded(ColumnRole role, int length)
    {
        Set(role, ~_decodedLength, Room[..length]);
        _decodedLength += length;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Set(ColumnRole role, int start, ReadOnlySpan<byte> value)
    {
        if (value is [] or [(byte)'-'])
            return;
        int rank = role.Rank;
        if (role.Zero != ZeroMeans.Zero && value[0] is (byte)'0' or (byte)':' && IsZero(value))
        {
            if (role.Zero == ZeroMeans.Unset)
                return;
            rank += Demotion;
        }

        ref Slot slot = ref _slots[(int)role.Field];
        if (Has(role.Field) && slot.Rank <= rank)
            return;
        slot.Set(start, value.Length, rank, role.Unit, (sbyte)role.Owner);
        _present |= 1UL << (int)role.Field;
        if (role.Owner >= 0)
            _private |= 1UL << (int)role.Field;
    }

    private static bool IsZero(ReadOnlySpan<byte> value) => value.TrimStart("0.,-: "u8).IsEmpty;

    // A value near the end of the text, or a decoded one, is out of reach.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryReach(Field field, out ReadOnlySpan<byte> text, out int length)
    {
        ref Slot slot = ref _slots[(int)field];
        bool reaches = (ulong)(uint)slot.Start + ShortValues.Reach <= (uint)Text.Length;
        text = reaches ? new(Text, slot.Start, ShortValues.Reach) : default;
        length = slot.Length;
        return reaches;
    }

    private struct Slot
    {
        public int Start, Length, Rank;
        public Unit Unit;
        public sbyte Owner;

        // Field by field: a whole value would be put together on the stack, and copying it would wait for those stores.
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Set(int start, int length, int rank, Unit unit, sbyte owner) =>
            (Start, Length, Rank, Unit, Owner) = (start, length, rank, unit, owner);
    }

    [InlineArray(Fields)]
    private struct Slots
    {
        private Slot _first;
    }
}
