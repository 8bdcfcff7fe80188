using FlowGuard.Flows.Logs.Parsing;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Live;

/// <summary>An open file that may be a growing log. It stays readable when rotation renames or deletes it.</summary>
internal sealed class LogFile(string path) : IDisposable
{
    // Enough for several of the longest lines that real logs begin with.
    private const int HeadSize = 64 * 1024;

    private readonly FileStream _file = (FileStream)new InputFile(path).Open();
    private long _start;

    public string Path => path;

    /// <summary>The length of the text at the last <see cref="Refresh"/>.</summary>
    public long Length { get; private set; }

    /// <summary>How the text began then.</summary>
    public byte[] Head { get; private set; } = [];

    /// <summary>
    /// Whether the text comes after zeros. A writer that does not append leaves them when its file is truncated under it.
    /// </summary>
    public bool HasHole => _start > 0;

    public long Written => EventTime.From(File.GetLastWriteTimeUtc(_file.SafeFileHandle));

    public bool HasChanged => RandomAccess.GetLength(_file.SafeFileHandle) != _start + Length;

    /// <summary>Whether the path now leads to another file, or to none.</summary>
    public bool HasMoved =>
        File.GetLastWriteTimeUtc(File.ResolveLinkTarget(path, returnFinalTarget: true)?.FullName ?? path)
            != File.GetLastWriteTimeUtc(_file.SafeFileHandle);

    /// <summary>Whether each record is a line of plain text, so that any run of whole lines can be read apart.</summary>
    public bool HasLines => Head.Length > 0 && Utf8Stream.IsText(Head) && !Head.AsSpan().Contains((byte)0)
        && (!JsonFraming.StartsAsJson(Head) || JsonFraming.HasObjectPerLine(Head));

    /// <summary>Whether the first line is too long to show what the file is.</summary>
    public bool BeginsWithLongLine => Head.Length == HeadSize && !Head.AsSpan().ContainsAny((byte)'\n', (byte)'\r');

    /// <summary>Whether the file still begins as it did, and so has not been truncated since the last refresh.</summary>
    public bool IsSameText => ReadHead(Head.Length).AsSpan().SequenceEqual(Head);

    /// <summary>Looks at the file again. Returns whether its text begins as before, and so was not truncated.</summary>
    public bool Refresh()
    {
        (long start, byte[] head) = (_start, Head);
        long length = RandomAccess.GetLength(_file.SafeFileHandle);
        _start = FindText(length);
        Length = length - _start;
        Head = ReadHead((int)Math.Min(Length, HeadSize));
        return _start == start && Head.AsSpan().StartsWith(head);
    }

    /// <summary>Fills the buffer from an offset in the text, or as far as there is any.</summary>
    public int Read(Span<byte> buffer, long offset)
    {
        _file.Position = _start + offset;
        return _file.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false);
    }

    public void Dispose() => _file.Dispose();

    private byte[] ReadHead(int length)
    {
        byte[] head = new byte[length];
        return head[..Read(head, 0)];
    }

    // Text has no zeros, so bisection finds where they end. No capture and no UTF-16 text begins with two.
    private long FindText(long length)
    {
        if (length < 3 || !IsZero(0) || !IsZero(1) || IsZero(length - 1))
            return 0;
        long zero = 1, text = length - 1;
        while (text - zero > 1)
        {
            long middle = (zero + text) / 2;
            (zero, text) = IsZero(middle) ? (middle, text) : (zero, middle);
        }

        return text;
    }

    private bool IsZero(long position)
    {
        _file.Position = position;
        return _file.ReadByte() == 0;
    }
}
