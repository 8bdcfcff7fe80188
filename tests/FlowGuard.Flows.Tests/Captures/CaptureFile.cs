using FlowGuard.Flows.Captures;
using FlowGuard.Flows.Inputs;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Tests.Captures;

/// <summary>Writes capture files in one byte order, and reads them with the real format.</summary>
internal sealed class CaptureFile(bool bigEndian = false)
{
    public const long Noon = 1_767_268_800 * EventTime.Second;

    public static (List<Flow> Flows, List<string> Warnings) Read(byte[] file, ReadOptions options = null)
    {
        (List<Flow> records, List<string> warnings) = ReadWithNames(file, options);
        return (records.FindAll(flow => !flow.IsName), warnings);
    }

    public static (List<Flow> Records, List<string> Warnings) ReadWithNames(byte[] file, ReadOptions options = null)
    {
        List<Flow> flows = [];
        List<string> warnings = [];
        var context = new ReadContext("test.pcap", options ?? new ReadOptions(), batch => flows.AddRange(batch), warnings.Add);
        new CaptureFormat().Read(new MemoryStream(file), context);
        context.Flush();
        return (flows, warnings);
    }

    public static byte[] Of(LinkType link, params IEnumerable<byte[]> frames) => new CaptureFile().Pcap(link, frames);

    /// <summary>A pcap file whose frames come a quarter of a second past each second from noon.</summary>
    public byte[] Pcap(LinkType link, IEnumerable<byte[]> frames, uint magic = 0xA1B2C3D4) =>
    [
        .. Number(magic, 4), .. Number(2, 2), .. Number(4, 2), .. new byte[8], .. Number(65535, 4), .. Number((int)link, 4),
        .. frames.SelectMany(IEnumerable<byte> (frame, i) =>
        [
            .. Number((Noon / EventTime.Second) + i, 4), .. Number(magic == 0xA1B23C4D ? 250_000_999 : 250_000, 4),
            .. Number(frame.Length, 4), .. Number(frame.Length, 4), .. new byte[magic == 0xA1B2CD34 ? 8 : 0], .. frame,
        ]),
    ];

    public byte[] Section() => Block(0x0A0D0D0A, [.. Number(0x1A2B3C4D, 4), .. Number(1, 2), 0, 0, .. Number(-1, 8)]);

    public byte[] Interface(LinkType link, byte resolution = 6, long offset = 0) => Block(1,
    [
        .. Number((int)link, 2), .. new byte[6], .. Option(2, "eth10"u8.ToArray()), .. Option(9, [resolution]),
        .. Option(14, Number(offset, 8)), .. Option(0, []),
    ]);

    public byte[] Packet(int index, long ticks, byte[] frame, bool obsolete = false) => Block(obsolete ? 2 : 6,
    [
        .. obsolete ? [.. Number(index, 2), 1, 1] : Number(index, 4),
        .. Number(ticks >> 32, 4), .. Number(ticks, 4), .. Number(frame.Length, 4), .. Number(frame.Length, 4), .. frame,
    ]);

    public byte[] SimplePacket(byte[] frame) => Block(3, [.. Number(frame.Length, 4), .. frame]);

    public byte[] Block(long type, byte[] body)
    {
        byte[] padded = Wire.Padded(body), length = Number(padded.Length + 12, 4);
        return [.. Number(type, 4), .. length, .. padded, .. length];
    }

    private byte[] Option(int code, byte[] value) => [.. Number(code, 2), .. Number(value.Length, 2), .. Wire.Padded(value)];

    private byte[] Number(long value, int length) =>
        bigEndian ? Wire.Number(value, length) : [.. Wire.Number(value, length).Reverse()];
}
