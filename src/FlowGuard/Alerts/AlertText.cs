using System.Buffers;
using System.Text.Json;
using FlowGuard.Configuration;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Alerts;

/// <summary>Takes lines and JSON documents from a text, and holds no more of it than twice the longest record.</summary>
internal sealed class AlertText(Stream text)
{
    private const int Longest = BlockReader.LongestRecord;

    private static readonly SearchValues<byte> Between = SearchValues.Create(" \t\r\n[],"u8);

    private readonly byte[] _buffer = GC.AllocateUninitializedArray<byte>(2 * Longest);
    private int _start, _end;
    private bool _ended;

    /// <summary>The line that the next record begins in.</summary>
    public long Line { get; private set; } = 1;

    // As much as the next record may take up.
    private ReadOnlySpan<byte> Ahead
    {
        get
        {
            if (!_ended && _end - _start < Longest)
            {
                _buffer.AsSpan(_start.._end).CopyTo(_buffer);
                _end -= _start;
                _start = 0;
                _end += text.ReadAtLeast(_buffer.AsSpan(_end), _buffer.Length - _end, throwOnEndOfStream: false);
                _ended = _end < _buffer.Length;
            }

            return _buffer.AsSpan(_start, Math.Min(Longest, _end - _start));
        }
    }

    /// <summary>Passes over blanks, comments and what holds a list together. Returns false at the end.</summary>
    public bool MoveToRecord()
    {
        while (Ahead is { IsEmpty: false } ahead)
        {
            if (ahead.IndexOfAnyExcept(Between) is not 0 and var gap)
                Advance(gap < 0 ? ahead.Length : gap);
            else if (ahead.StartsWith("//"u8))
                TryTakeLine(out _);
            else if (ahead.StartsWith("/*"u8) && ahead.IndexOf("*/"u8) is > 0 and var close)
                Advance(close + 2);
            else
                return true;
        }

        return false;
    }

    /// <summary>Null, with nothing taken, where no JSON object comes next.</summary>
    public JsonDocument? TakeDocument()
    {
        JsonDocument? document = Parse(Ahead, out int length);
        Advance(length);
        return document;
    }

    /// <summary>Returns false for a line that is too long, and passes over it.</summary>
    public bool TryTakeLine(out ReadOnlySpan<byte> line)
    {
        bool fits = true;
        for (; (line = Ahead).Length == Longest && !line.Contains((byte)'\n'); Advance(Longest))
            fits = false;
        if (line.IndexOf((byte)'\n') is >= 0 and var end)
            line = line[..end];
        Advance(line.Length);
        return fits;
    }

    /// <summary>The JSON object that a text begins with, and its length; null where it begins with none.</summary>
    public static JsonDocument? Parse(ReadOnlySpan<byte> text, out int length)
    {
        length = 0;
        if (!text.StartsWith((byte)'{'))
            return null;
        try
        {
            var reader = new Utf8JsonReader(text, SettingsFile.Lenient with { AllowMultipleValues = true });
            var document = JsonDocument.ParseValue(ref reader);
            length = (int)reader.BytesConsumed;
            return document;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    private void Advance(int length)
    {
        Line += _buffer.AsSpan(_start, length).Count((byte)'\n');
        _start += length;
    }
}
