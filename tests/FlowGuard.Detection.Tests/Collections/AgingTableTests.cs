using FlowGuard.Detection.Collections;
using FlowGuard.Detection.State;

namespace FlowGuard.Detection.Tests.Collections;

public class AgingTableTests
{
    [Fact]
    public void AKeyIsKeptForAGenerationAfterItsLastUseAndGoneAfterTwo()
    {
        var table = new AgingTable<Number>(generation: 10, limit: 100);
        table.Set(1, new Number(11));
        table.Set(2, new Number(22));

        table.Advance(10);
        Assert.True(table.TryFind(1, out _));
        table.Advance(20);

        Assert.True(table.TryFind(1, out Number kept));
        Assert.Equal(11, kept.Value);
        Assert.False(table.TryFind(2, out _));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void ALoadedTableGoesOnAsTheSavedOneAndBothStayWithinTheLimit(int seed)
    {
        var random = new Random(seed);
        AgingTable<Number> table = new(generation: 500, limit: 50), loaded = new(generation: 500, limit: 50);
        for (int turn = 0; turn < 3000; turn++)
        {
            if (turn % 700 == 0)
                loaded = Reloaded(table);
            (ulong set, ulong sought) = ((ulong)random.Next(200), (ulong)random.Next(200));
            foreach (AgingTable<Number> each in new[] { table, loaded })
            {
                each.Advance(turn);
                each.Set(set, new Number(turn));
            }

            Assert.Equal((table.TryFind(sought, out Number found), found), (loaded.TryFind(sought, out found), found));
            Assert.True(table.TryFind(set, out found) && found.Value == turn && loaded.TryFind(set, out _));
            Assert.InRange(table.Count, 1, 100);
        }
    }

    private static AgingTable<Number> Reloaded(AgingTable<Number> table)
    {
        using var saved = new MemoryStream();
        table.Transfer(new Archive(new BinaryWriter(saved)));
        saved.Position = 0;
        var loaded = new AgingTable<Number>(generation: 500, limit: 50);
        loaded.Transfer(new Archive(new BinaryReader(saved)));
        return loaded;
    }

    private record struct Number(int Value) : IArchived
    {
        public void Transfer(Archive archive) => Value = archive.Pass(Value);
    }
}
