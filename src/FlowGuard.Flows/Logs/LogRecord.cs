using System.Runtime.CompilerServices;
using System.Text;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>One row or JSON object, as the place in its text of the best value for each field.</summary>
internal sealed class LogRecord
{
    // More than any rank.
    private const int Demotion = 1 << 24;

    private readonly Slot[] _slots = new Slot[64];

    // JSON strings with escapes are decoded into this; their slots hold the complement of the offset.
    private readonly byte[] _decoded = new byte[1024];
    private int _decodedLength, _format;
    private ulong _present;

    public byte[] Text { get; set; } = [];

    /// <summary>Whether the file's decimal mark is likely a comma.</summary>
    public bool DecimalComma { get; set; }

    public LogFormat Format => LogFormats.All[_format];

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

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Has(Field field) => (_present & (1UL << (int)field)) != 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Unit UnitOf(Field field) => _slots[(int)field].Unit;

    /// <summary>Whether a field is this word, in any letter case.</summary>
    public bool Is(Field field, ReadOnlySpan<byte> word) => Ascii.EqualsIgnoreCase(this[field], word);

    public void Clear(int format) => (_present, _decodedLength, _format) = (0, 0, format);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Identify(ColumnRole role) => _format = Math.Min(_format, role.Format);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Set(ColumnRole role, int start, int length) => Set(role, start, new ReadOnlySpan<byte>(Text, start, length));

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
        slot = new Slot(start, value.Length, rank, role.Unit);
        _present |= 1UL << (int)role.Field;
    }

    private static bool IsZero(ReadOnlySpan<byte> value) => value.TrimStart("0.,-: "u8).IsEmpty;

    private readonly record struct Slot(int Start, int Length, int Rank, Unit Unit);
}
