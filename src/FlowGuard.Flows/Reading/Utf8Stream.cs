using System.Text;

namespace FlowGuard.Flows.Reading;

/// <summary>
/// Text as UTF-8 with line feeds, from UTF-16, UTF-32 or lines that end in a carriage return alone. Legacy code pages pass
/// unchanged, since every value that is read is ASCII.
/// </summary>
internal sealed class Utf8Stream : ForwardStream
{
    private readonly InputStream _source;
    private readonly InputStream _text;
    private readonly Stream? _transcoder;
    private readonly bool _returnsOnly;

    public Utf8Stream(Stream input)
    {
        _source = _text = InputStream.Open(input);
        if (WideEncoding(_source.Head) is { } wide)
        {
            _transcoder = Encoding.CreateTranscodingStream(_source, wide, Encoding.UTF8, leaveOpen: true);
            _text = InputStream.Open(_transcoder);
        }

        _returnsOnly = !_text.Head.Contains((byte)'\n') && _text.Head.TrimEnd((byte)'\r').Contains((byte)'\r');
        if (_text.Head.StartsWith(Encoding.UTF8.Preamble))
            _text.ReadExactly(stackalloc byte[Encoding.UTF8.Preamble.Length]);
    }

    /// <summary>Whether a file starts as text does.</summary>
    public static bool IsText(ReadOnlySpan<byte> head)
    {
        if (WideEncoding(head) is not null)
            return true;

        // A crash can leave a run of zeros in a log; other control characters are rare in one.
        head = head.TrimEnd((byte)0);
        int controls = 0;
        foreach (byte character in head)
            controls += character is < (byte)'\t' or (> (byte)'\r' and < 0x1A) ? 1 : 0;
        return !head.IsEmpty && controls <= head.Length / 50;
    }

    protected override int Fill(Span<byte> buffer)
    {
        int count = _text.Read(buffer);
        if (_returnsOnly)
            buffer[..count].Replace((byte)'\r', (byte)'\n');
        return count;
    }

    protected override void Dispose(bool disposing)
    {
        _text.Dispose();
        _transcoder?.Dispose();
        _source.Dispose();
        base.Dispose(disposing);
    }

    private static Encoding? WideEncoding(ReadOnlySpan<byte> head) => head switch
    {
        [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
        [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: true),
        [0xFF, 0xFE, ..] or [> 0, 0, > 0, 0, > 0, 0, > 0, 0, ..] => Encoding.Unicode,
        [0xFE, 0xFF, ..] or [0, > 0, 0, > 0, 0, > 0, 0, > 0, ..] => Encoding.BigEndianUnicode,
        _ => null,
    };
}
