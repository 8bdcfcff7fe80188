using System.Runtime.CompilerServices;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Captures.Files;

/// <summary>
/// The pcapng format. Each section has its own byte order and interfaces, each interface its link type and time unit.
/// </summary>
internal sealed class PcapNgReader(ReadWindow window, ReadContext context) : CaptureReader(window, context)
{
    public const int InterfaceLimit = 65_536;
    private const uint SectionBlock = 0x0A0D0D0A, InterfaceBlock = 1;
    private const uint ObsoletePacketBlock = 2, SimplePacketBlock = 3, PacketBlock = 6;
    private const uint OrderMark = 0x1A2B3C4D, SwappedOrderMark = 0x4D3C2B1A;
    private const int BlockFraming = 12, PacketHeader = 20;
    private const ushort ResolutionOption = 9, OffsetOption = 14;
    private readonly List<Interface> _interfaces = [];
    private long _lastTime, _untimed;

    public static bool Recognises(ReadOnlySpan<byte> head) =>
        head.Length >= BlockFraming && head.U32(0) == SectionBlock && head.U32(8) is OrderMark or SwappedOrderMark;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override bool TryRead(out Frame frame)
    {
        while (TryReadBlock(out uint type, out ReadOnlySpan<byte> body))
        {
            if (type is PacketBlock or ObsoletePacketBlock or SimplePacketBlock)
            {
                Frames++;
                if (!(type == SimplePacketBlock ? TryReadSimple(body, out frame) : TryReadPacket(type, body, out frame)))
                    frame = new Frame(_lastTime, LinkType.BadBlock, [], 0);
                return true;
            }
            else if (type == InterfaceBlock)
            {
                AddInterface(body);
            }
            else if (type == SectionBlock)
            {
                _interfaces.Clear();
            }
        }

        frame = default;
        return false;
    }

    public override void Finish()
    {
        base.Finish();
        if (_untimed > 0)
            Context.Warn($"{_untimed:N0} of its packets had no usable time, and took that of the packet before");
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryReadBlock(out uint type, out ReadOnlySpan<byte> body)
    {
        type = 0;
        body = default;
        if (!Window.TryPeek(BlockFraming, out ReadOnlySpan<byte> head))
            return false;
        if (head.U32(0) == SectionBlock)
            BigEndian = head.U32(8) == OrderMark;
        type = U32(head, 0);
        uint length = U32(head, 4);
        if (length > RecordLimit)
            throw TooLong("block", length);
        if (length < BlockFraming)
            return IsUnwritten(head) ? false : throw Damaged($"a block cannot be {length} bytes long, so the file is damaged");
        if (!Window.TryPeek((int)(length + 3) & ~3, out ReadOnlySpan<byte> block))
            return false;
        if (U32(block, block.Length - 4) != length)
            throw Damaged("a block's two lengths differ, so the file is damaged");
        Window.Advance(block.Length);
        body = block[8..^4];
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryReadPacket(uint type, ReadOnlySpan<byte> body, out Frame frame)
    {
        frame = default;
        if (body.Length < PacketHeader)
            return false;
        uint index = type == PacketBlock ? U32(body, 0) : U16(body, 0), captured = U32(body, 12);
        if (index >= _interfaces.Count || captured > body.Length - PacketHeader)
            return false;
        Interface source = _interfaces[(int)index];
        if (source.ToTime(((ulong)U32(body, 4) << 32) | U32(body, 8)) is >= 0 and var time)
            _lastTime = time;
        else
            _untimed++;
        frame = new Frame(_lastTime, source.Link, body.Slice(PacketHeader, (int)captured), U32(body, 16));
        return true;
    }

    private bool TryReadSimple(ReadOnlySpan<byte> body, out Frame frame)
    {
        frame = default;
        if (body.Length < 4 || _interfaces.Count == 0)
            return false;
        _untimed++;
        uint wire = U32(body, 0), captured = Math.Min(Math.Min(wire, _interfaces[0].SnapLength), (uint)body.Length - 4);
        frame = new Frame(_lastTime, _interfaces[0].Link, body.Slice(4, (int)captured), wire);
        return true;
    }

    private void AddInterface(ReadOnlySpan<byte> body)
    {
        if (body.Length < 8)
            throw Damaged("an interface block is too short, so the file is damaged");
        if (_interfaces.Count == InterfaceLimit)
            throw Damaged($"a section has more interfaces than the limit of {InterfaceLimit:N0}");
        double ticksPerSecond = EventTime.Second;
        long offset = 0;
        for (ReadOnlySpan<byte> rest = body[8..]; rest.Length >= 8; rest = rest.After(4 + ((U16(rest, 2) + 3) & ~3)))
        {
            ushort code = U16(rest, 0);
            if (code == ResolutionOption)
                ticksPerSecond = Math.Pow(rest[4] < 0x80 ? 10 : 2, rest[4] & 0x7F);
            else if (code == OffsetOption && rest.Length >= 12)
                offset = ((long)U32(rest, BigEndian ? 4 : 8) << 32) | U32(rest, BigEndian ? 8 : 4);
        }

        uint snapLength = U32(body, 4) is > 0 and var stated ? stated : uint.MaxValue;
        _interfaces.Add(new Interface((LinkType)U16(body, 0), snapLength, ulong.CreateSaturating(ticksPerSecond), offset));
    }

    private sealed record Interface(LinkType Link, uint SnapLength, ulong TicksPerSecond, long OffsetSeconds)
    {
        /// <summary>The event time of a timestamp; negative where it is before 1970 or after the year 9998.</summary>
        public long ToTime(ulong ticks)
        {
            // The two usual units get a division by a constant.
            Int128 time = TicksPerSecond switch
            {
                1_000_000 => ticks,
                1_000_000_000 => ticks / 1000,
                _ => (Int128)ticks * EventTime.Second / TicksPerSecond,
            };
            if (OffsetSeconds != 0)
                time += (Int128)OffsetSeconds * EventTime.Second;
            return (UInt128)time < (ulong)EventTime.Latest ? (long)time : -1;
        }
    }
}
