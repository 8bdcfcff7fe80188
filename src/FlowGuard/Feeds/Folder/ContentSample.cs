using System.IO.Hashing;
using FlowGuard.Flows.Columnar;
using FlowGuard.Flows.Live;
using FlowGuard.Flows.Logs.Parsing;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Feeds.Folder;

/// <summary>Works out the digests of a <see cref="Fingerprint"/>, the same for a file and its compressed copy.</summary>
internal sealed class ContentSample
{
    // How much of the content before a mark its digest covers.
    private const int Window = 64 << 10;

    // Only so much of a compressed file is looked at. It is at a mark.
    private const int MostUnpacked = 4 << 20;

    private readonly LogFile _file;
    private readonly ArraySegment<byte> _start;
    private readonly List<ulong> _marks = [];
    private byte[] _window = [];

    /// <param name="file">Has been refreshed.</param>
    public ContentSample(LogFile file)
    {
        _file = file;
        _start = file.Head;
        Length = file.Length;
        if (InputStream.IsPacked(file.Head))
        {
            _start = Unpack(file.Path);
            Length = _start.Count;
            IsCut = Length == MostUnpacked;
        }

        while (Fingerprint.Mark(_marks.Count) <= Length)
            _marks.Add(DigestAt(Fingerprint.Mark(_marks.Count), _marks.Count));
    }

    public long Length { get; }

    /// <summary>Whether the content may go on beyond <see cref="Length"/>.</summary>
    public bool IsCut { get; }

    public ReadOnlySpan<byte> Head => _start.AsSpan(0, Math.Min(_start.Count, Window));

    /// <summary>Whether a shorter copy could be read at all. The index of a Parquet file is at its end.</summary>
    public bool CanGrow => !new ParquetFiles().Recognises(Head);

    /// <summary>The digests at the marks that it reaches.</summary>
    public IReadOnlyList<ulong> Marks => _marks;

    /// <summary>The digest of content that ends at an offset, and has so many marks before that.</summary>
    public ulong DigestAt(long end, int marks)
    {
        long start = Math.Max(marks == 0 ? 0 : Fingerprint.Mark(marks - 1), end - Window);
        return XxHash3.HashToUInt64(Read(start, end), marks == 0 ? 0 : (long)_marks[marks - 1]);
    }

    public Fingerprint ToFingerprint()
    {
        // A JSON list, such as Azure's, grows before its closing brackets.
        long end = LengthWithoutPadding();
        if (!IsCut && JsonFraming.StartsAsJson(Head) && Read(Math.Max(0, end - 64), end) is var last
            && last[last.TrimEnd("]} \t\r\n"u8).Length..] is var closing && closing.Contains((byte)']'))
        {
            end -= closing.Length;
        }

        int marks = _marks.Where((_, index) => Fingerprint.Mark(index) < end).Count();
        return new(end, [.. _marks[..marks], DigestAt(end, marks)]);
    }

    private static ArraySegment<byte> Unpack(string path)
    {
        using Stream source = new InputFile(path).Open();
        using InputStream input = InputStream.Open(source);
        byte[] content = new byte[Fingerprint.FirstMark];
        int length = 0;
        while ((length += input.ReadAtLeast(content.AsSpan(length), content.Length - length, false)) == content.Length
            && length < MostUnpacked)
        {
            Array.Resize(ref content, 4 * length);
        }

        return new(content, 0, length);
    }

    // A log may be written into room that was set aside for it, as Windows's firewall does. Text has no zeros of its own.
    private long LengthWithoutPadding()
    {
        if (IsCut || !IsZero(Length - 1) || Head.TrimEnd((byte)0).Contains((byte)0) || !Utf8Stream.IsText(Head))
            return Length;
        long text = 0, zero = Length - 1;
        while (zero - text > 1)
        {
            long middle = (text + zero) / 2;
            (text, zero) = IsZero(middle) ? (text, middle) : (middle, zero);
        }

        return zero;

        bool IsZero(long offset) => offset >= 0 && Read(offset, offset + 1) is [0];
    }

    private ReadOnlySpan<byte> Read(long start, long end)
    {
        if (end <= _start.Count)
            return _start.AsSpan((int)start, (int)(end - start));
        _window = _window.Length > 0 ? _window : new byte[Window];
        return _window.AsSpan(0, _file.Read(_window.AsSpan(0, (int)(end - start)), start));
    }
}
