using FlowGuard.Flows.Logs.Parsing;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Columnar;

/// <summary>Parquet files, as Amazon delivers VPC flow logs. Their columns mean what they would in a table of text.</summary>
internal sealed class ParquetFiles : IFlowFormat
{
    // The index of a file is at its end, so the whole is held in memory.
    private const int SizeLimit = 1 << 30;

    public bool Recognises(ReadOnlySpan<byte> head) => head.StartsWith("PAR1"u8);

    public void Read(Stream input, ReadContext context)
    {
        var file = new MemoryStream();
        byte[] buffer = new byte[1 << 16];
        for (int count; (count = input.Read(buffer)) > 0; file.Write(buffer, 0, count))
        {
            if (file.Length + count > SizeLimit)
                throw context.Failure("as a whole", $"a Parquet file is over the limit of {SizeLimit >> 30} GB; split it");
        }

        using var text = new ParquetText(file, context);
        new LogFiles().Read(text, context);
    }
}
