// Times one workload in GrGen.NET, through its API, and checks the final graph.
//
//     mono Driver.exe RULES WORKLOAD SIZE [FILE]
//
// loads the compiled RULES from the current directory, and prints steps, nanoseconds and peak kB.
// With FILE, the time includes importing the start graph from that file, and exporting the result to it.

using System;
using System.Collections.Generic;
using System.Diagnostics;
using System.IO;
using System.Linq;
using System.Text;
using de.unika.ipd.grGen.libGr;
using de.unika.ipd.grGen.lgsp;

class Driver
{
    const int WarmUpSize = 5;
    const int GridWidth = 100;
    const int FileBufferBytes = 1 << 16;

    readonly string rules, file;
    LGSPGraph graph;
    LGSPActions actions;
    LGSPGraphProcessingEnvironment environment;
    readonly Stopwatch clock = new Stopwatch();
    long steps, peakKb;

    static int Main(string[] args)
    {
        try
        {
            string file = args.ElementAtOrDefault(3);
            // The first run has every method compiled to machine code.
            new Driver(args[0], file).Run(args[1], WarmUpSize);
            var timed = new Driver(args[0], file);
            timed.Run(args[1], int.Parse(args[2]));
            Console.WriteLine($"{timed.steps} {timed.clock.Elapsed.Ticks * 100} {timed.peakKb}");
            return 0;
        }
        catch (Exception error)
        {
            Console.Error.WriteLine(error);
            return 1;
        }
    }

    Driver(string rules, string file)
    {
        this.rules = rules;
        this.file = file;
        Use((LGSPGraph)LGSPBackend.Instance.CreateGraph(
            $"lgsp-{rules}Model.dll", new LGSPGlobalVariables(), rules));
    }

    void Use(LGSPGraph next)
    {
        graph = next;
        actions = LGSPActions.LoadActions($"lgsp-{rules}Actions.dll", graph);
        environment = new LGSPGraphProcessingEnvironment(graph, actions);
    }

    void Run(string workload, int size)
    {
        switch (workload)
        {
            case "sts": Sts(size); break;
            case "alap": MoveResources(size, Alap); break;
            case "lts": MoveResources(size, () => Lts(size)); break;
            case "sierpinski": Sierpinski(size); break;
            case "movies": Movies(size); break;
            case "orm-singly": Orm(size, Star); break;
            case "orm-at-once": Orm(size, All); break;
            case "comb-10": Comb(10, size); break;
            case "comb-50": Comb(50, size); break;
            default: throw new ArgumentException($"there is no workload {workload}");
        }
    }

    void Sts(int n)
    {
        Once(Rule("RingOfTwo"));
        Load();
        IAction take = Rule("TakeR"), release = Rule("ReleaseR"), give = Rule("GiveR");
        Time(() =>
        {
            Repeat(n - 2, Rule("NewR"));
            Once(Rule("MountR"));
            Star(Rule("RequestR"));
            Repeat(n, take, release, give);
        });
        Expect(n, "Process", "next");
        Expect(1, "Resource", "token");
        Expect(0, "request", "held_by", "release", "blocked");
    }

    void Alap()
    {
        foreach (var name in new[] { "ReleaseR", "GiveR", "RequestSimpleR", "TakeR" })
            Star(Rule(name));
    }

    void Lts(int n)
    {
        Repeat(n, Rule("RequestStarR"));
        Once(Rule("BlockedR"));
        Repeat(n - 1, Rule("WaitingR"));
        Repeat(1, Rule("UnlockR"), Rule("BlockedR"));
        Star(Rule("WaitingR"));
        Once(Rule("IgnoreR"));
        Repeat(n - 1, Rule("GiveR"), Rule("TakeR"), Rule("ReleaseStarR"));
        Repeat(1, Rule("GiveR"), Rule("TakeR"));
    }

    void MoveResources(int n, Action program)
    {
        Once(Rule("RingOfTwo"));
        Repeat(n - 2, Rule("NewR"));
        Star(Rule("AttachR"));
        Load();
        var resources = Nodes("Resource").ToArray();
        var heirs = resources.Select(it => Targets(Targets(it, "held_by").Single(), "next").Single()).ToArray();
        Time(program);
        Expect(n, "Process", "next", "Resource", "held_by");
        Expect(0, "token", "request", "release", "blocked");
        Check(resources.Select(it => Targets(it, "held_by").Single()).SequenceEqual(heirs),
            "a resource has not moved one process forward");
    }

    void Sierpinski(int generations)
    {
        Once(Rule("Triangle"));
        Load();
        Time(() =>
        {
            for (int i = 0; i < generations; i++) All(Rule("Split"));
        });
        int triangles = (int)Math.Pow(3, generations);
        Expect((3 * triangles + 3) / 2, "Corner");
        Expect(triangles, "left", "right", "conn");
    }

    void Movies(int n)
    {
        int[] debut = { 0, 0, 1, 1, 1, 5, 5, 6, 7, 8 }, farewell = { 3, 3, 3, 4, 4, 6, 7, 8, 9, 9 };
        for (int first = 0; first < 10 * n; first += 10)
        {
            var movies = Enumerable.Range(first, 10).Select(id =>
            {
                var movie = Add("Movie");
                movie.SetAttribute("id", id);
                movie.SetAttribute("rating", (double)id);
                return movie;
            }).ToArray();
            for (int p = 0; p < 10; p++)
            {
                var person = Add(p < 3 || p == 5 || p == 6 ? "Actor" : "Actress");
                person.SetAttribute("id", first + p);
                person.SetAttribute("name", $"a{first + p}");
                for (int k = debut[p]; k <= farewell[p]; k++) Link(person, "plays_in", movies[k]);
            }
        }
        Load();
        Time(() => All(Rule("AddCouple")));
        Expect(10 * n, "Couple");
        Expect(20 * n, "partner");
        Expect(32 * n, "common_movie");
        foreach (var couple in Nodes("Couple"))
        {
            double mean = Targets(couple, "common_movie").Average(it => (double)it.GetAttribute("rating"));
            Check(Math.Abs(mean - (double)couple.GetAttribute("mean_rating")) < 1e-6, "a mean rating is off");
        }
    }

    void Orm(int n, Action<IAction> exhaust)
    {
        var package = Add("Package");
        package.SetAttribute("name", "complete");
        var classes = Enumerable.Range(0, n).Select(_ => Add("Class")).ToArray();
        for (int a = 0; a < n; a++)
        {
            Link(classes[a], "EO", package);
            for (int b = 0; b < a; b++)
            {
                var association = Add("Association");
                Link(association, "EO", package);
                foreach (var type in new[] { classes[a], classes[b] })
                {
                    var end = Add("AssocEnd");
                    Link(end, "CF", association);
                    Link(end, "SFT", type);
                }
            }
        }
        Load();
        string[] names = { "SchemaR", "AssociationR", "ClassR", "AttributeR", "GeneralizationR", "AssocEndR" };
        Time(() =>
        {
            foreach (var name in names) exhaust(Rule(name));
        });
        int ends = n * (n - 1), tables = n + ends / 2;
        Expect(1 + tables + ends, "Ref");
        Expect(1, "Schema");
        Expect(tables, "Table", "PKey");
        Expect(tables + ends, "Column", "UF");
        Expect(ends, "FKey", "KRF", "refers_to");
    }

    void Comb(int teeth, int height)
    {
        var grid = new INode[height, GridWidth];
        for (int y = 0; y < height; y++)
            for (int x = 0; x < GridWidth; x++)
            {
                grid[y, x] = Add("Point");
                grid[y, x].SetAttribute("y", y + 1);
                if (x > 0) Link(grid[y, x - 1], "hor", grid[y, x]);
                if (y > 0) Link(grid[y - 1, x], "ver", grid[y, x]);
            }
        Load();
        Time(() => All(Rule("FindComb")), changesGraph: false);
        Check(steps == (GridWidth - teeth + 1) * (height - 1), $"there are {steps} combs");
    }

    // Replaces the start graph with its import from the file. Only the import is timed.
    void Load()
    {
        if (file == null) return;
        Save(new LGSPNamedGraph(graph));
        IGraphModel model = graph.Model;
        Use(new LGSPGraph(model, new LGSPGlobalVariables(), rules));
        GC.Collect();
        clock.Start();
        var imported = GRSImport.Import(file, LGSPBackend.Instance, model, out IActions none);
        clock.Stop();
        Use((LGSPGraph)imported);
    }

    void Save(INamedGraph saved)
    {
        using (var stream = new FileStream(file, FileMode.Create))
        using (var writer = new StreamWriter(stream, new UTF8Encoding(false), FileBufferBytes))
        {
            GRSExport.ExportYouMustCloseStreamWriter(saved, writer, "", false, null);
            writer.Flush();
            stream.Flush(flushToDisk: true);
        }
    }

    void Time(Action program, bool changesGraph = true)
    {
        GC.Collect();
        steps = 0;
        clock.Start();
        program();
        if (file != null && changesGraph) Save((INamedGraph)graph);
        clock.Stop();
        peakKb = Process.GetCurrentProcess().PeakWorkingSet64 / 1024;
        if (file == null) return;
        int inFile = File.ReadLines(file).Count(line => line.StartsWith("new :", StringComparison.Ordinal)
            || line.StartsWith("new @", StringComparison.Ordinal));
        Check(inFile == graph.NumNodes + graph.NumEdges, $"the file has {inFile} elements");
    }

    IAction Rule(string name) => (IAction)actions.GetAction(name);

    bool Try(IAction rule)
    {
        var matches = rule.Match(environment, 1, null);
        if (matches.Count == 0) return false;
        rule.Modify(environment, matches.First);
        steps++;
        return true;
    }

    void Once(IAction rule)
    {
        if (!Try(rule)) throw new InvalidOperationException($"{rule.Name} has no match");
    }

    void Repeat(int times, params IAction[] sequence)
    {
        for (int i = 0; i < times; i++)
            foreach (var rule in sequence) Once(rule);
    }

    void Star(IAction rule)
    {
        while (Try(rule)) { }
    }

    void All(IAction rule)
    {
        var matches = rule.Match(environment, 0, null);
        steps += matches.Count;
        foreach (IMatch match in matches) rule.Modify(environment, match);
    }

    NodeType NodeType(string name) => graph.Model.NodeModel.GetType(name);
    EdgeType EdgeType(string name) => graph.Model.EdgeModel.GetType(name);
    INode Add(string type) => graph.AddNode(NodeType(type));
    void Link(INode source, string type, INode target) => graph.AddEdge(EdgeType(type), source, target);
    IEnumerable<INode> Nodes(string type) => graph.GetExactNodes(NodeType(type));

    IEnumerable<INode> Targets(INode source, string type) =>
        source.GetExactOutgoing(EdgeType(type)).Select(edge => edge.Target);

    void Expect(int expected, params string[] types)
    {
        foreach (var type in types)
        {
            int found = NodeType(type) != null
                ? graph.GetNumExactNodes(NodeType(type))
                : graph.GetNumExactEdges(EdgeType(type));
            Check(found == expected, $"it has {found} of {type}, not {expected}");
        }
    }

    static void Check(bool holds, string otherwise)
    {
        if (!holds) throw new InvalidOperationException($"wrong final graph: {otherwise}");
    }
}
