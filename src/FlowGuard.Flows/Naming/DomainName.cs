using System.Runtime.CompilerServices;
using System.Text;

namespace FlowGuard.Flows.Naming;

/// <summary>
/// A name from the network, as a value of fixed size. It is in lower case, and any character but a letter, a digit, '-' and '.'
/// becomes '_', so it is plain text wherever it is written. Of a long name it keeps the end, with the length and a hash of all.
/// </summary>
internal readonly record struct DomainName(ulong A, ulong B, ulong C, ulong D, uint Hash, byte Length)
{
    /// <summary>The characters that are kept: twelve digits of base 40 to a word.</summary>
    public const int Kept = 4 * PerWord;

    /// <summary>The longest name in DNS. A longer text is no name.</summary>
    public const int Longest = 253;

    private const int PerWord = 12, Radix = 40;

    private static readonly byte[] Digits = [.. Enumerable.Range(0, 256).Select(DigitOf)];

    public bool IsEmpty => Length == 0;

    /// <summary>Whether the name's start was lost.</summary>
    public bool IsCut => Length > Kept;

    /// <summary>What the kept characters do not tell of a name that was cut, or had others: its length and its hash.</summary>
    public ulong Fingerprint => ((ulong)Length << 32) | Hash;

    // The digit 0 ends a name.
    private static ReadOnlySpan<byte> Characters => "\0abcdefghijklmnopqrstuvwxyz0123456789-_."u8;

    /// <summary>The name without its final dot. It is empty where the text is too long, a dash or an address.</summary>
    public static DomainName Of(ReadOnlySpan<byte> text)
    {
        text = text.TrimEnd((byte)'.');
        if (text.Length is 0 or > Longest || text is [(byte)'-'] || IsAddress(text))
            return default;
        uint hash = 2166136261;
        foreach (uint character in text)
            hash = (hash ^ (character | ((character - 'A' <= 'Z' - 'A' ? 1u : 0) << 5))) * 16777619;
        ReadOnlySpan<byte> end = text[Math.Max(0, text.Length - Kept)..], digits = Digits.AsSpan(0, byte.MaxValue + 1);
        return new(
            Word(end, 0, digits), Word(end, 1, digits), Word(end, 2, digits), Word(end, 3, digits), hash, (byte)text.Length);
    }

    public static DomainName Of(string text) => Of(Encoding.UTF8.GetBytes(text));

    /// <summary>The name of which this is what was kept, if a <see cref="Fingerprint"/> can be that name's.</summary>
    public bool TryRestore(ulong fingerprint, out DomainName whole)
    {
        bool fits = !IsEmpty && fingerprint >> 32 <= Longest && Math.Min(Kept, fingerprint >> 32) == Length;
        whole = this with { Hash = (uint)fingerprint, Length = (byte)(fingerprint >> 32) };
        return fits;
    }

    /// <summary>Writes the characters that were kept, at most <see cref="Kept"/>, and returns how many.</summary>
    public int Write(Span<byte> text)
    {
        int count = 0;
        foreach (ulong word in (ReadOnlySpan<ulong>)[A, B, C, D])
        {
            for (ulong left = word, place = 0; left != 0 && place < PerWord; left /= Radix, place++)
                text[count++] = Characters[Math.Max(1, (int)(left % Radix))];
        }

        return count;
    }

    /// <summary>The characters that were kept.</summary>
    public override string ToString()
    {
        Span<byte> text = stackalloc byte[Kept];
        return Encoding.ASCII.GetString(text[..Write(text)]);
    }

    public override int GetHashCode() => SeededHash.Of(A ^ (C * 31) ^ Hash, B ^ (D * 31));

    private static byte DigitOf(int character) =>
        (byte)(Characters.IndexOf((byte)(char.IsAsciiLetterUpper((char)character) ? character | 0x20 : character)) is > 0 and var at
            ? at
            : Characters.IndexOf((byte)'_'));

    private static bool IsAddress(ReadOnlySpan<byte> text) =>
        (char.IsAsciiDigit((char)text[^1]) || text.Contains((byte)':')) && Address.TryParse(text.Trim("[]"u8), out _);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Word(ReadOnlySpan<byte> text, int index, ReadOnlySpan<byte> digits)
    {
        ulong word = 0;
        for (int at = Math.Min(text.Length, (index + 1) * PerWord) - 1; at >= index * PerWord; at--)
            word = (word * Radix) + digits[text[at]];
        return word;
    }
}
