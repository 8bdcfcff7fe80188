using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Tests.State;

public class ArchiveTests
{
    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(500)]
    public void TablesWithRowsOfAnyLengthComeBackWithWhatLiesBetweenThem(int rows)
    {
        var random = new Random(rows);
        long[][] table = [.. Enumerable.Range(0, rows).Select(_ =>
            Enumerable.Range(0, random.Next(50)).Select(_ => random.NextInt64() >> random.Next(64)).ToArray())];
        var saved = new MemoryStream();

        List<object> written = Transfer(new Archive(new BinaryWriter(saved)), table);
        saved.Position = 0;
        List<object> read = Transfer(new Archive(new BinaryReader(saved)), [.. table.Select(row => new long[row.Length])]);

        Assert.Equal(written, read);
        Assert.Equal(saved.Length, saved.Position);
    }

    [Fact]
    public void TheBytesInWhichATablesValuesAgreeAreSavedOnce()
    {
        const int Rows = 10_000;
        var saved = new MemoryStream();
        var archive = new Archive(new BinaryWriter(saved));

        archive.Table(Rows, row => archive.Pass(Address.FromV4(0x0A00_0000 + (uint)row)));

        Assert.InRange(saved.Length, 2 * Rows, (2 * Rows) + 200);
    }

    private static List<object> Transfer(Archive archive, long[][] table)
    {
        List<object> passed = [];
        for (int twice = 0; twice < 2; twice++)
        {
            archive.Table(table.Length, row => passed.AddRange(table[row].Select((value, place) => ((row + place) % 5) switch
            {
                0 => archive.Pass((byte)value),
                1 => archive.Pass((ushort)value),
                2 => archive.Pass((float)value),
                3 => archive.PassTime(value / 1000 * 1000, near: 5000),
                _ => (object)archive.Pass(new Address((ulong)value, (ulong)value / 3)),
            })));
            passed.Add(archive.Pass(table.Sum(row => row.Count(value => value > 0))));
        }

        return passed;
    }
}
