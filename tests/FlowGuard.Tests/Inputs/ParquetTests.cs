using Apache.Arrow.Ipc;
using Apache.Arrow.Types;
using Parquet;
using Parquet.Schema;

namespace FlowGuard.Tests.Inputs;

/// <summary>These start the program, so that the library is tried in the published build too.</summary>
public sealed class ParquetTests : IDisposable
{
    private const string Vpc = """
        interface-id srcaddr dstaddr dstport protocol bytes start action log-status
        eni-1 10.0.0.5 192.0.2.1 443 6 700 1741947300 ACCEPT OK
        eni-1 - - - - - 1741947300 - NODATA
        eni-1 2001:db8::5 2001:db8::1 53 17 60 1741947301 REJECT OK
        eni-1 10.0.0.6 192.0.2.1 - 50 5000000000 1741947302 ACCEPT OK
        """;

    private readonly ScratchFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(CompressionMethod.Gzip)]
    [InlineData(CompressionMethod.Snappy)]
    [InlineData(CompressionMethod.Zstd)]
    public async Task Amazons_file_gives_the_flows_of_its_text(CompressionMethod compression)
    {
        string expected = Cli.Succeed("flows", _folder.Write("vpc.log", Vpc)).Output;
        Assert.Equal(3, expected.Count('\n'.Equals));
        Assert.Equal(new CliResult(0, expected, ""), Cli.Run(Cli.StartInfo("flows", "-"), await VpcFile(compression)));
    }

    [Theory]
    [InlineData(true, "10:15:00")]
    [InlineData(false, "08:15:00")]
    public async Task A_time_is_in_the_given_zone_unless_the_file_says_UTC(bool isUtc, string clock)
    {
        var time = new DateTimeDataField("seen", DateTimeFormat.Timestamp, isUtc, DateTimeTimeUnit.Micros);
        DataField source = new DataField<string>("src"), destination = new DataField<string>("dst");
        byte[] file = await Write([time, source, destination], CompressionMethod.None, groups: 1, async (group, _) =>
        {
            DateTime[] times = [new(2025, 3, 14, 10, 15, 0, isUtc ? DateTimeKind.Utc : DateTimeKind.Local)];
            await group.WriteAsync<DateTime>(time, times);
            await group.WriteAsync(source, ["10.0.0.5"]);
            await group.WriteAsync(destination, ["192.0.2.1"]);
        });

        CliResult result = Cli.Run(Cli.StartInfo("flows", "-", "--columns", "start=seen", "--timezone", "+02:00"), file);

        Assert.StartsWith($$"""{"start":"2025-03-14T{{clock}}.000000Z","src_ip":"10.0.0.5",""", result.Output);
    }

    [Theory]
    [InlineData("duration", TimeUnit.Second, 90_000, "90000")]
    [InlineData("duration", TimeUnit.Millisecond, 2500, "2.5")]
    [InlineData("duration_ms", TimeUnit.Microsecond, 2_500_000, "2.5")]
    [InlineData("duration", TimeUnit.Nanosecond, 2_500_000_000, "2.5")]
    public async Task A_duration_has_the_unit_of_its_Arrow_type(string name, TimeUnit unit, long value, string seconds)
    {
        var schema = new MemoryStream();
        using (var arrow = new ArrowStreamWriter(schema, new([new(name, DurationType.FromTimeUnit(unit), false)], null)))
            arrow.WriteStart();
        var duration = new DataField<long>(name);
        byte[] file = await WriteFlow(duration, group => group.WriteAsync<long>(duration, new[] { value }),
            new() { ["ARROW:schema"] = Convert.ToBase64String(schema.ToArray()) });

        Assert.Contains($"\"duration\":{seconds},", Cli.Run(Cli.StartInfo("flows", "-"), file).Output);
    }

    // The library cannot write the type, so the index of a column of 16 bytes is edited: UUID is type 14, and FLOAT16 is 15.
    [Theory]
    [InlineData("score", "")]
    [InlineData("duration", "\"duration\":1.5,")]
    public async Task A_float16_column_is_read_or_left(string name, string expected)
    {
        var column = new DataField<Guid>(name);
        Guid[] values = [new([.. BitConverter.GetBytes((Half)1.5), .. new byte[14]], bigEndian: true)];
        byte[] file = await WriteFlow(column, group => group.WriteAsync<Guid>(column, values));
        int type = file.AsSpan().LastIndexOf((byte[])[0xEC, 0, 0]);
        file[type] = 0xFC;

        CliResult result = Cli.Run(Cli.StartInfo("flows", "-"), file);

        Assert.Equal((0, ""), (result.ExitCode, result.Error));
        Assert.StartsWith($$"""{"start":"2025-03-14T10:15:00.000000Z",{{expected}}"src_ip":"10.0.0.5",""", result.Output);
    }

    [Fact]
    public async Task A_damaged_file_is_refused_with_the_place()
    {
        byte[] file = await VpcFile(CompressionMethod.Gzip);
        AssertRefused("its index", file[..^10]);
        file.AsSpan(4, 100).Fill(0xFF);
        AssertRefused("row group 1", file);

        static void AssertRefused(string place, byte[] file)
        {
            CliResult result = Cli.Run(Cli.StartInfo("flows", "-"), file);
            Assert.Equal(1, result.ExitCode);
            Assert.Matches($"^flowguard: standard input, {place}: the Parquet file is cut off, damaged.*\\s*$", result.Error);
        }
    }

    // In row groups of two, with Amazon's types and its spelling of the names.
    private static Task<byte[]> VpcFile(CompressionMethod compression)
    {
        string[][] rows = [.. Vpc.ReplaceLineEndings("\n").Split('\n').Select(line => line.Split(' '))];
        DataField[] fields = [.. rows[0].Select(DataField (name) => name switch
        {
            "dstport" or "protocol" => new DataField<int?>(name),
            "bytes" or "start" => new DataField<long?>(name),
            _ => new DataField<string>(name.Replace('-', '_')),
        })];
        return Write(fields, compression, groups: 2, async (group, number) =>
        {
            foreach ((int column, DataField field) in fields.Index())
            {
                string[] cells = [.. rows.Skip(1 + (2 * number)).Take(2).Select(row => row[column])];
                if (field.ClrType == typeof(int))
                    await group.WriteAsync<int>(field, Array.ConvertAll(cells, cell => (int?)Number(cell)));
                else if (field.ClrType == typeof(long))
                    await group.WriteAsync<long>(field, Array.ConvertAll(cells, Number));
                else
                    await group.WriteAsync(field, cells);
            }
        });

        static long? Number(string cell) => cell == "-" ? null : long.Parse(cell);
    }

    // One flow, whose ends are in structs, with one more column.
    private static Task<byte[]> WriteFlow(
        DataField extra, Func<ParquetRowGroupWriter, Task> fill, Dictionary<string, string> metadata = null)
    {
        DataField start = new DataField<long>("start");
        DataField source = new DataField<string>("ip"), target = new DataField<string>("ip");
        Field[] fields = [start, new StructField("source", source), new StructField("destination", target), extra];
        return Write(fields, CompressionMethod.None, groups: 1, async (group, _) =>
        {
            long[] starts = [1741947300];
            await group.WriteAsync<long>(start, starts);
            await group.WriteAsync(source, ["10.0.0.5"]);
            await group.WriteAsync(target, ["192.0.2.1"]);
            await fill(group);
        }, metadata);
    }

    private static async Task<byte[]> Write(
        Field[] fields, CompressionMethod compression, int groups, Func<ParquetRowGroupWriter, int, Task> fill,
        Dictionary<string, string> metadata = null)
    {
        var file = new MemoryStream();
        var options = new ParquetOptions { CompressionMethod = compression };
        await using (ParquetWriter writer = await ParquetWriter.CreateAsync(new ParquetSchema(fields), file, options))
        {
            writer.CustomMetadata = metadata ?? [];
            for (int number = 0; number < groups; number++)
            {
                using ParquetRowGroupWriter group = writer.CreateRowGroup();
                await fill(group, number);
            }
        }

        return file.ToArray();
    }
}
