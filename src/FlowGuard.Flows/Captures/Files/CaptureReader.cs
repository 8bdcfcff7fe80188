using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using FlowGuard.Flows.Captures.Protocols;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Captures.Files;

/// <summary>Reads the frames of a capture file, and reports what is wrong with it.</summary>
internal abstract class CaptureReader(ReadWindow window, ReadContext context)
{
    /// <summary>The longest packet or block. The usual snapshot length is 256 KiB.</summary>
    public const int RecordLimit = 16 * 1024 * 1024;

    private LinkType _unknownLink;
    private long _ofUnknownLink;
    private InputException? _damage;

    /// <summary>The last frame read, as a place for messages.</summary>
    public string Place => $"packet {Frames}";

    protected ReadWindow Window => window;

    protected ReadContext Context => context;

    protected long Frames { get; set; }

    protected bool BigEndian { get; set; }

    public static CaptureReader Open(Stream input, ReadContext context)
    {
        var window = new ReadWindow(input);
        return window.TryPeek(4, out ReadOnlySpan<byte> magic) && PcapReader.Recognises(magic)
            ? new PcapReader(window, context)
            : new PcapNgReader(window, context);
    }

    /// <summary>Reads the next frame; false at the end of what was written.</summary>
    /// <exception cref="InputException">The file is damaged, so that the next frame cannot be found.</exception>
    public abstract bool TryRead(out Frame frame);

    /// <summary>Reads the next frames. Where a batch ends depends only on the file's bytes.</summary>
    /// <exception cref="InputException">The file is damaged after the frames of the last batch.</exception>
    public bool TryRead(FrameBatch batch)
    {
        if (_damage is not null)
            throw _damage;
        batch.Reset(Frames + 1);
        window.MoveTo(batch.Buffer);
        if (!TryRead(out Frame first))
            return false;
        window.IsHeld = true;
        batch.Buffer = window.Buffer;
        batch.Add(first);
        try
        {
            Fill(batch);
        }
        catch (InputException e)
        {
            _damage = e;
        }

        return true;
    }

    /// <summary>Counts the last frame as one that could not be decoded.</summary>
    public void Skip(Decoded fault, LinkType link) => Skip(Frames, fault, link);

    /// <summary>Counts a frame, by its number, as one that could not be decoded.</summary>
    public void Skip(long number, Decoded fault, LinkType link)
    {
        // Captures hold Bluetooth or USB beside the network, and those frames are not bad records.
        if (fault == Decoded.UnknownLink && link != LinkType.BadBlock)
        {
            (_unknownLink, _ofUnknownLink) = (link, _ofUnknownLink + 1);
            return;
        }

        context.Skip($"packet {number}", fault switch
        {
            Decoded.CutShort => "it ends before its IP addresses",
            Decoded.UnknownLink => "its block is too short or names an interface that the file does not describe",
            _ => "its headers are not valid",
        });
    }

    /// <summary>Reports how the file ended, once there are no more frames.</summary>
    public virtual void Finish()
    {
        if (_ofUnknownLink > 0 && _ofUnknownLink == Frames)
            throw context.Failure(
                "every packet", $"link type {(int)_unknownLink} is not read; capture on an Ethernet or IP interface");
        if (_ofUnknownLink > 0)
            context.Warn($"{_ofUnknownLink:N0} of its packets were left out, because link type {(int)_unknownLink} is not read");
        if (window.Available == 0)
            return;
        if (context.Options.Strict)
            throw Damaged("the capture is cut off");
        context.Warn($"the capture is cut off after {Place}; everything before the cut was read");
    }

    /// <summary>Whether a header is all zeros, which is what a crash leaves of space that was reserved but not written.</summary>
    protected static bool IsUnwritten(ReadOnlySpan<byte> header) => !header.ContainsAnyExcept((byte)0);

    /// <summary>Adds frames that are left in the held window.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected virtual void Fill(FrameBatch batch)
    {
        while (batch.Count < FrameBatch.Limit && TryRead(out Frame frame))
            batch.Add(frame);
    }

    protected InputException Damaged(string cause) =>
        context.Failure(Frames == 0 ? "before the first packet" : $"after {Place}", cause);

    protected InputException TooLong(string record, uint length) =>
        Damaged($"a {record} of {length:N0} bytes is over the limit of {RecordLimit >> 20} MiB, so the file is probably damaged");

    protected ushort U16(ReadOnlySpan<byte> data, int offset) =>
        BigEndian ? data.U16(offset) : BinaryPrimitives.ReadUInt16LittleEndian(data[offset..]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected uint U32(ReadOnlySpan<byte> data, int offset) =>
        BigEndian ? data.U32(offset) : BinaryPrimitives.ReadUInt32LittleEndian(data.Slice(offset, 4));
}
