using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Text;

namespace FlowGuard.Flows.Text;

/// <summary>
/// The cells of one row of delimited text, found in the UTF-8 bytes themselves, in half the time that Sep took with its
/// conversion to UTF-16. A quote counts only at the start of a cell, and runs of spaces are one separator.
/// </summary>
internal sealed class Cells
{
    // How far a quoted cell may run past its line. A stray quote must not swallow the rows below it.
    private const int MostQuotedLines = 20;

    private int[] _bounds = new int[256];

    /// <summary>The separators that are tried, in this order.</summary>
    public static ReadOnlySpan<byte> Separators => "\t,;| "u8;

    public int Count { get; private set; }

    /// <summary>Whether the row is known to have nothing that could be padding.</summary>
    public bool IsPlain { get; private set; }

    /// <summary>Cell i lies between bounds i and i + 1, with any padding.</summary>
    public ReadOnlySpan<int> Bounds => _bounds;

    /// <summary>The length of the whole rows at the start of a text: its lines, less any that end inside quotes.</summary>
    public static int WholeRows(ReadOnlySpan<byte> text)
    {
        // Most logs have no quote, and a search is quicker than a count.
        int whole = Lines.WholeLength(text), quotes = text.Contains((byte)'"') ? text[..whole].Count((byte)'"') : 0;
        for (int end = whole, tries = 0; end > 0 && tries <= MostQuotedLines; tries++)
        {
            if (quotes % 2 == 0)
                return end;
            int before = Lines.WholeLength(text[..(end - 1)]);
            quotes -= text[before..end].Count((byte)'"');
            end = before;
        }

        return whole;
    }

    /// <summary>Splits the row that starts at an offset, and returns the offset of the next.</summary>
    public int Split(ReadOnlySpan<byte> text, int start, byte separator)
    {
        int[] bounds = _bounds;
        int count = 0;
        ulong padding = 0;
        bounds[0] = start - 1;
        for (int at = start; separator != ' ' && at <= text.Length - Chunk.Size && count + Chunk.Size + 1 < bounds.Length;
            at += Chunk.Size)
        {
            // Line ends and quotes are not plain, so most chunks need no search for them.
            var chunk = new Chunk(text[at..]);
            ulong separators = chunk.Where(separator), others = chunk.WhereNotPlain() & ~separators;
            ulong stops = others == 0 ? 0 : chunk.Where((byte)'\n') | chunk.Where((byte)'"'), inRow = (stops - 1) & ~stops;
            padding |= others & inRow;
            for (separators &= inRow; separators != 0; separators &= separators - 1)
                bounds[++count] = at + BitOperations.TrailingZeroCount(separators);
            if (stops == 0)
                continue;
            int stop = at + BitOperations.TrailingZeroCount(stops);
            if (text[stop] == '"')
                break;
            bounds[Count = count + 1] = stop;
            IsPlain = padding == 0;
            return stop + 1;
        }

        (Count, IsPlain) = (count, false);
        return SplitRest(text, separator);
    }

    /// <summary>Where a cell is, without the spaces and quotes around it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (int Start, int Length) Locate(ReadOnlySpan<byte> text, int cell)
    {
        (int start, int end) = (_bounds[cell] + 1, _bounds[cell + 1]);
        return IsPlain ? (start, end - start) : Trim(text, start, end);
    }

    public ReadOnlySpan<byte> Read(ReadOnlySpan<byte> text, int cell)
    {
        (int start, int length) = Locate(text, cell);
        return text.Slice(start, length);
    }

    public string[] ToStrings(ReadOnlySpan<byte> text)
    {
        string[] cells = new string[Count];
        for (int i = 0; i < Count; i++)
        {
            ReadOnlySpan<byte> cell = Read(text, i);
            cells[i] = (System.Text.Unicode.Utf8.IsValid(cell) ? Encoding.UTF8 : Encoding.Latin1).GetString(cell);
        }

        return cells;
    }

    /// <summary>Whether the cells from one on are all empty.</summary>
    public bool AreEmpty(ReadOnlySpan<byte> text, int from = 0)
    {
        while (from < Count && Locate(text, from).Length == 0)
            from++;
        return from >= Count;
    }

    /// <summary>
    /// Takes off spaces of every kind, quotes, byte-order marks and the = with which spreadsheets protect text.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (int Start, int Length) Trim(ReadOnlySpan<byte> text, int start, int end) =>
        start == end || (IsPlainByte(text[start]) && IsPlainByte(text[end - 1]))
            ? (start, end - start)
            : TrimPadding(text, start, end);

    private static (int Start, int Length) TrimPadding(ReadOnlySpan<byte> text, int start, int end)
    {
        for (int size; start < end; start += size)
        {
            Rune.DecodeFromUtf8(text[start..end], out Rune first, out size);
            if (!IsPadding(first, text[start]))
                break;
        }

        for (int size; start < end; end -= size)
        {
            Rune.DecodeLastFromUtf8(text[start..end], out Rune last, out size);
            if (!IsPadding(last, text[end - 1]))
                break;
        }

        return (start, end - start);
    }

    // 0xA0 alone is the no-break space of legacy code pages.
    private static bool IsPadding(Rune rune, byte raw) =>
        rune.Value is <= ' ' or '"' or '\'' or '=' or 0xFEFF or 0x200B
        || Rune.IsWhiteSpace(rune) || (rune == Rune.ReplacementChar && raw == 0xA0);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsPlainByte(byte character) => character is > (byte)'\'' and < 0x7F and not (byte)'=';

    private static int ClosingQuote(ReadOnlySpan<byte> text, int opening, byte separator)
    {
        for (int at = opening + 1, lines = 0; at < text.Length && lines <= MostQuotedLines; at++)
        {
            lines += text[at] == '\n' ? 1 : 0;
            if (text[at] != '"')
                continue;
            byte next = at + 1 < text.Length ? text[at + 1] : (byte)'\n';
            if (next != '"')
                return lines == 0 || next == separator || next <= ' ' ? at : opening;
            at++;
        }

        return opening;
    }

    private int SplitRest(ReadOnlySpan<byte> text, byte separator)
    {
        bool blank = true;
        for (int at = _bounds[Count] + 1; ; at++)
        {
            byte character = at < text.Length ? text[at] : (byte)'\n';
            if (character == '\n' || (character == separator && !(blank && separator == ' ')))
            {
                if (++Count == _bounds.Length)
                    Array.Resize(ref _bounds, Count * 2);
                _bounds[Count] = at;
                if (character == '\n')
                    return Math.Min(at + 1, text.Length);
                blank = true;
                continue;
            }

            if (character == '"' && blank)
                at = ClosingQuote(text, at, separator);
            blank &= character == ' ';
        }
    }

    // The first bytes of a text. A search gives a bit for each of them.
    [method: MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly struct Chunk(ReadOnlySpan<byte> text)
    {
        public const int Size = 64;

        private readonly Vector128<byte> _d = Vector128.Create(text[48..Size]), _c = Vector128.Create(text[32..48]);
        private readonly Vector128<byte> _b = Vector128.Create(text[16..32]), _a = Vector128.Create(text[..16]);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public ulong Where(byte character)
        {
            var all = Vector128.Create(character);
            return Bits(
                Vector128.Equals(_a, all), Vector128.Equals(_b, all), Vector128.Equals(_c, all), Vector128.Equals(_d, all));
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public ulong WhereNotPlain() => Bits(NotPlain(_a), NotPlain(_b), NotPlain(_c), NotPlain(_d));

        // With one added, the bytes from 0x7F up are negative or zero.
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static Vector128<byte> NotPlain(Vector128<byte> bytes) =>
            Vector128.LessThan((bytes + Vector128<byte>.One).AsSByte(), Vector128.Create((sbyte)('\'' + 2))).AsByte()
            | Vector128.Equals(bytes, Vector128.Create((byte)'='));

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static ulong Bits(Vector128<byte> a, Vector128<byte> b, Vector128<byte> c, Vector128<byte> d) =>
            a.ExtractMostSignificantBits() | (b.ExtractMostSignificantBits() << 16)
            | ((ulong)(c.ExtractMostSignificantBits() | (d.ExtractMostSignificantBits() << 16)) << 32);
    }
}
