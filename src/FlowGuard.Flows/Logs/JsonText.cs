using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Text.Json;

namespace FlowGuard.Flows.Logs;

/// <summary>
/// Finds where JSON values end, without decoding them. Utf8JsonReader took as long only to list a log's tokens as it takes
/// with this to make its flows. Each method returns the offset after what it passes, or -1 where that does not end.
/// </summary>
internal static class JsonText
{
    public const int DeepestNesting = 64;

    /// <summary>The byte at an offset, or 0 outside the text.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static byte At(ReadOnlySpan<byte> text, int at) => (uint)at < (uint)text.Length ? text[at] : (byte)0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int SkipSpace(ReadOnlySpan<byte> text, int at)
    {
        while ((uint)at < (uint)text.Length && text[at] <= ' ')
            at++;
        return at;
    }

    /// <summary>Passes any space, and returns the byte there; 0 outside the text.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static byte Peek(ReadOnlySpan<byte> text, ref int at)
    {
        for (; (uint)at < (uint)text.Length; at++)
        {
            if (text[at] is > (byte)' ' and var character)
                return character;
        }

        return 0;
    }

    /// <summary>Passes a number or a word, such as null or Python's NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int SkipScalar(ReadOnlySpan<byte> text, int at)
    {
        for (; at >= 0 && at + Vector128<byte>.Count <= text.Length; at += Vector128<byte>.Count)
        {
            Vector128<sbyte> signed = Vector128.Create(text.Slice(at, Vector128<byte>.Count)).AsSByte();
            uint stops = (~((Vector128.GreaterThan(signed, Vector128.Create((sbyte)','))
                & Vector128.LessThan(signed, Vector128.Create((sbyte)'{')))
                | Vector128.Equals(signed, Vector128.Create((sbyte)'+')))).ExtractMostSignificantBits();
            if (stops != 0)
                return at + BitOperations.TrailingZeroCount(stops);
        }

        while (At(text, at) is > (byte)',' and < (byte)'{' or (byte)'+')
            at++;
        return at;
    }

    /// <summary>Passes a string from its opening quote.</summary>
    public static int SkipString(ReadOnlySpan<byte> text, int at, out bool escaped)
    {
        escaped = false;
        for (at++; at < text.Length; at++)
        {
            for (; at + Vector128<byte>.Count < text.Length; at += Vector128<byte>.Count)
            {
                var bytes = Vector128.Create(text.Slice(at, Vector128<byte>.Count));
                uint stops =
                    (Vector128.Equals(bytes, Vector128.Create((byte)'"')) | Vector128.Equals(bytes, Vector128.Create((byte)'\\'))
                    | Vector128.Equals(bytes, Vector128.Create((byte)'\n'))).ExtractMostSignificantBits();
                if (stops != 0)
                {
                    at += BitOperations.TrailingZeroCount(stops);
                    break;
                }
            }

            if (text[at] is (byte)'"' or (byte)'\n')
                return text[at] == '"' ? at + 1 : -1;
            escaped |= text[at] == '\\';
            at += text[at] == '\\' ? 1 : 0;
        }

        return -1;
    }

    /// <summary>
    /// Passes an object or a list by its brackets alone. A string that its line does not close is taken as no string.
    /// </summary>
    public static int SkipNested(ReadOnlySpan<byte> text, int at, out int deepest)
    {
        deepest = 0;
        for (int depth = 0; at < text.Length;)
        {
            byte character = text[at++];
            if (character == '"')
                at = SkipString(text, at - 1, out _) is > 0 and var end ? end : EndOfLine(text, at);
            else if (character is (byte)'{' or (byte)'[')
                deepest = Math.Max(deepest, ++depth);
            else if (character is (byte)'}' or (byte)']' && --depth <= 0)
                return at;
        }

        return -1;
    }

    /// <summary>Decodes a string, with its quotes, into room that is as long; false where an escape is broken.</summary>
    public static bool TryUnescape(ReadOnlySpan<byte> quoted, Span<byte> room, out int length)
    {
        length = 0;
        try
        {
            var reader = new Utf8JsonReader(quoted);
            reader.Read();
            length = reader.CopyString(room);
            return true;
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException)
        {
            return false;
        }
    }

    private static int EndOfLine(ReadOnlySpan<byte> text, int at) =>
        text[at..].IndexOf((byte)'\n') is >= 0 and var length ? at + length : text.Length;
}
