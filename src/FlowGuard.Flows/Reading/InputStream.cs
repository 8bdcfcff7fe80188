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

    private readonly Stream _source;
    private readonly InputStream? _packed;
    private readonly CancellationToken _cancellation;
    private readonly byte[] _head = new byte[HeadSize];
    private readonly int _headLength;
    private string? _damage;

    private InputStream(Stream source, InputStream? packed, CancellationToken cancellation)
    {
        (_source, _packed, _cancellation) = (source, packed, cancellation);
        while (_headLength < HeadSize && ReadSource(_head.AsSpan(_headLength)) is > 0 and var count)
            _headLength += count;
    }

    public ReadOnlySpan<byte> Head => _head.AsSpan(0, _headLength);

    /// <summary>Why decompression stopped before the end, if it did.</summary>
    public string? Damage => _packed?.Damage ?? _damage;

    /// <summary>Wraps a stream, which stays the caller's to dispose.</summary>
    public static InputStream Open(Stream source, CancellationToken cancellation = default)
    {
        var input = new InputStream(source, null, cancellation);
        for (int layer = 0; layer < MostLayers; layer++)
        {
            Stream? unpacked = input.Head switch
            {
                [0x1F, 0x8B, ..] => Gzip(input),

                // A frame, or the skippable frame that pzstd writes first.
                [0x28, 0xB5, 0x2F, 0xFD, ..] or [>= 0x50 and <= 0x5F, 0x2A, 0x4D, 0x18, ..] => Zstd(input),
                _ => null,
            };
            if (unpacked is null)
                break;
            input = new InputStream(unpacked, input, cancellation);
        }

        return input;
    }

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
        // Otherwise GZipStream takes a file that was cut off for a whole one.
        AppContext.SetSwitch("System.IO.Compression.UseStrictValidation", true);
        return new GZipStream(packed, CompressionMode.Decompress, leaveOpen: true);
    }

    // A method of its own, returning the base type, so that the library is loaded only for a file that needs it.
    [System.Diagnostics.CodeAnalysis.SuppressMessage("Performance", "CA1859", Justification = "See above.")]
    private static Stream Zstd(Stream packed) => new DecompressionStream(packed, leaveOpen: true);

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
