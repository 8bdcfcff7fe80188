using System.Buffers.Binary;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Flows.Exports.Templates;

/// <summary>
/// The values of the record being read. Where several fields have one meaning, the first that is not zero counts.
/// </summary>
internal sealed class RecordValues
{
    private readonly ulong[] _values = new ulong[64];
    private ulong _present;

    /// <summary>The source's MAC; 0 where the record lacks it.</summary>
    public ulong Mac { get; private set; }

    /// <summary>The destination's name; empty where the record lacks it.</summary>
    public DomainName Name { get; private set; }

    /// <summary>A number; null where the record lacks it.</summary>
    public ulong? this[Element element] => Has(element) ? _values[(int)element] : null;

    public bool Has(Element element) => (_present & (1UL << (int)element)) != 0;

    public void Clear() => (_present, Mac, Name) = (0, 0, default);

    /// <summary>Takes a field from a set. One that is not a number is kept as its place, for <see cref="BytesOf"/>.</summary>
    public void Set(Element element, ReadOnlySpan<byte> set, int offset, int length)
    {
        if (element >= Element.SourceMac)
        {
            SetName(element, set.Slice(offset, length));
            return;
        }

        if (this[element] > 0)
            return;
        ulong value = 0;
        if (element is Element.SourceV6 or Element.DestinationV6 or Element.EthernetFrame or Element.IpPacket)
        {
            value = ((ulong)offset << 32) | (uint)length;
        }
        else
        {
            foreach (byte next in set.Slice(offset, length))
                value = (value << 8) | next;
        }

        _values[(int)element] = value;
        _present |= 1UL << (int)element;
    }

    /// <summary>An IPv6 address or a sampled frame; empty where the record lacks it.</summary>
    public ReadOnlySpan<byte> BytesOf(Element element, ReadOnlySpan<byte> set) =>
        this[element] is { } place ? set.Slice((int)(place >> 32), (int)(uint)place) : default;

    // A text of fixed length is padded with zeros.
    private void SetName(Element element, ReadOnlySpan<byte> value)
    {
        if (element == Element.SourceMac && Mac == 0)
            Mac = ((ulong)BinaryPrimitives.ReadUInt16BigEndian(value) << 32) | BinaryPrimitives.ReadUInt32BigEndian(value[2..]);
        else if (element == Element.DestinationName && Name.IsEmpty)
            Name = NameText.HostOf(value.IndexOf((byte)0) is >= 0 and var end ? value[..end] : value);
    }
}
