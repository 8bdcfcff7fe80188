using FlowGuard.Flows.Logs;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Messages;

/// <summary>
/// A file that goflow2 writes with -format=bin: messages after their lengths, by default with a line feed after each.
/// </summary>
internal sealed class Goflow2Files : IFlowFormat
{
    // No message is as short as a line feed's value, 10, so a separator cannot be taken for a length.
    private static ReadOnlySpan<byte> Separators => "\n"u8;

    // The first field is the type of export.
    public bool Recognises(ReadOnlySpan<byte> head) =>
        Goflow2Message.FrameLength(head) is > 0 and var length && head is [_, 0x08, <= 4, ..] or [>= 0x80, _, 0x08, <= 4, ..]
        && (Goflow2Message.Decode(head[..length], null, new Flow[1], out _, out string? problem) > 0 || problem is null);

    public void Read(Stream input, ReadContext context)
    {
        byte[] buffer = new byte[1 << 16];
        context.Description.AddFormat("goflow2", "protobuf");
        var records = new Flow[context.Options.Names ? 2 : 1];
        int kept = 0;
        long number = 0, repairs = 0;
        while (input.Read(buffer.AsSpan(kept)) is > 0 and var count)
        {
            ReadOnlySpan<byte> rest = buffer.AsSpan(0, kept + count).TrimStart(Separators);
            for (int length; (length = Goflow2Message.FrameLength(rest)) > 0; rest = rest[length..].TrimStart(Separators))
            {
                number++;
                int decoded = Goflow2Message.Decode(rest[..length], null, records, out bool repaired, out string? problem);
                for (int i = 0; i < decoded; i++)
                    context.Emit(records[i]);
                if (problem is not null)
                    context.Skip($"message {number}", problem);
                repairs += repaired ? 1 : 0;
            }

            rest.CopyTo(buffer);
            kept = rest.Length;
        }

        if (kept > 0)
            context.Skip($"message {number + 1}", "it is cut off or its length is damaged, and the rest cannot be read");
        FlowRepair.Report(repairs, context);
    }
}
