using System.Text;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Logs;

/// <summary>TCP flags as logs write them: 27, 0x1b, ...AP.SF, FSPA, SYN|ACK or ["SYN","ACK"].</summary>
internal static class TcpFlagText
{
    // In the order of their bits. The ninth bit is not kept.
    private static readonly string[] Words = ["FIN", "SYN", "RST", "PSH", "ACK", "URG", "ECE", "CWR", "NS"];

    public static bool TryParse(ReadOnlySpan<byte> text, Unit unit, out TcpBits flags)
    {
        if (text is not [>= (byte)'0' and <= (byte)'9', ..] && unit != Unit.Hex)
            return TryParseNames(text, out flags);
        bool read = unit == Unit.Hex
            ? Numbers.TryParseHex(text, out long bits)
            : Numbers.TryParseCount(text, decimalComma: false, out bits);
        flags = (TcpBits)(byte)bits;
        return read && bits <= ushort.MaxValue;
    }

    /// <summary>The flag that a capital letter stands for, if any.</summary>
    public static TcpBits OfLetter(byte letter) => (char)letter switch
    {
        'F' => TcpBits.Fin,
        'S' => TcpBits.Syn,
        'R' => TcpBits.Rst,
        'P' => TcpBits.Psh,
        'A' => TcpBits.Ack,
        'U' => TcpBits.Urg,
        'E' => TcpBits.Ece,
        'C' or 'W' => TcpBits.Cwr,
        _ => TcpBits.None,
    };

    private static bool TryParseNames(ReadOnlySpan<byte> text, out TcpBits flags)
    {
        flags = TcpBits.None;
        for (int at = 0; at < text.Length; at++)
        {
            if (!char.IsAsciiLetterOrDigit((char)text[at]))
                continue;
            int word = Words.Length - 1;
            while (word >= 0
                && !Ascii.EqualsIgnoreCase(text.Slice(at, Math.Min(Words[word].Length, text.Length - at)), Words[word]))
                word--;
            TcpBits flag = word >= 0 ? (TcpBits)(byte)(1 << word) : OfLetter((byte)(text[at] & ~0x20));
            if (word >= 0)
                at += Words[word].Length - 1;
            else if (flag == TcpBits.None)
                return false;
            flags |= flag;
        }

        return true;
    }
}
