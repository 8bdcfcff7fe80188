using System.IO.Compression;
using ZstdSharp;

namespace FlowGuard.Flows.Reading;

/// <summary>
/// An input's decompressed bytes, the first of which can be looked at before reading. Damaged compression and cancellation
/// both end the stream early, so that a format keeps what came before.
/// </summary>
internal sealed class InputStream : ForwardStream
{
    private const int HeadSize = 4096;

    // Browsers and log shippers sometimes compress a compressed file.
    private const int MostLayers = 3;

    // No format begins with this many zeros. More than the most are taken for an input that has nothing else.
    private const int ShortestHole = 16;
    private const long LongestHole = 1L << 30;

    private readonly Stream _source;
    private readonly InputStream? _packed;
    private readonly CancellationToken _cancellation;
    private readonly byte[] _head = new byte[HeadSize];
    private int _headLength;
    private string? _damage;

    private InputStream(Stream source, InputStream? packed, CancellationToken cancellation)
    {
        (_source, _packed, _cancellation) = (source, packed, cancellation);
        FillHead();
        if (Head.StartsWith(stackalloc byte[ShortestHole]))
            SkipHole();
    }

    public ReadOnlySpan<byte> Head => _head.AsSpan(0, _headLength);

    /// <summary>Why decompression stopped before the end, if it did.</summary>
    public string? Damage => _packed?.Damage ?? _damage;

    /// <summary>Wraps a stream, which stays the caller's to dispose.</summary>
    public static InputStream Open(Stream source, CancellationToken cancellation = default)
    {
        var input = new InputStream(source, null, cancellation);
        for (int layer = 0; layer < MostLayers && IsPacked(input.Head); layer++)
            input = new InputStream(input.Head[0] == 0x1F ? Gzip(input) : Zstd(input), input, cancellation);
        return input;
    }

    /// <summary>Whether it begins as gzip, as a zstd frame, or as the skippable frame that pzstd writes first.</summary>
    public static bool IsPacked(ReadOnlySpan<byte> head) =>
        head is [0x1F, 0x8B, ..] or [0x28, 0xB5, 0x2F, 0xFD, ..] or [>= 0x50 and <= 0x5F, 0x2A, 0x4D, 0x18, ..];

    protected override int Fill(Span<byte> buffer)
    {
        if (Position >= _headLength)
            return _headLength < HeadSize ? 0 : ReadSource(buffer);
        int count = Math.Min(buffer.Length, _headLength - (int)Position);
        Head.Slice((int)Position, count).CopyTo(buffer);
        return count;
    }

    protected override void Dispose(bool disposing)
    {
        if (disposing && _packed is not null)
        {
            _source.Dispose();
            _packed.Dispose();
        }

        base.Dispose(disposing);
    }

    private static GZipStream Gzip(Stream packed)
    {
        // Otherwise GZipStream takes a file that was cut off for a whole one. This is for other programs that use the library.
        AppContext.SetSwitch("System.IO.Compression.UseStrictValidation", true);
        return new GZipStream(packed, CompressionMode.Decompress, leaveOpen: true);
    }

    // A method of its own, returning the base type, so that the library is loaded only for a file that needs it.
    [System.Diagnostics.CodeAnalysis.SuppressMessage("Performance", "CA1859", Justification = "See above.")]
    private static Stream Zstd(Stream packed) => new DecompressionStream(packed, leaveOpen: true);

    private void FillHead()
    {
        while (_headLength < HeadSize && ReadSource(_head.AsSpan(_headLength)) is > 0 and var count)
            _headLength += count;
    }

    // A log that is truncated under a writer that does not append begins with zeros, and so do its copies. Where no text
    // follows them, the zeros stand for the input, which no format will take.
    private void SkipHole()
    {
        for (long skipped = 0; skipped < LongestHole && Head is [0, ..]; skipped += HeadSize)
        {
            ReadOnlySpan<byte> rest = Head.IndexOfAnyExcept((byte)0) is >= 0 and var start ? Head[start..] : [];
            rest.CopyTo(_head);
            _headLength = rest.Length;
            FillHead();
        }

        if (Utf8Stream.IsText(Head))
            return;
        Array.Clear(_head);
        _headLength = ShortestHole;
    }

    private int ReadSource(Span<byte> buffer)
    {
        if (_damage is not null || _cancellation.IsCancellationRequested)
            return 0;
        try
        {
            return _source.Read(buffer);
        }
        catch (Exception e) when (_packed is not null && e is InvalidDataException or EndOfStreamException or ZstdException)
        {
            _damage = "the compressed data is cut off or damaged, and the rest cannot be read";
            return 0;
        }
    }
}
